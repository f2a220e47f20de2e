// @ts-check
// Keeps what was typed into a form of the dashboard while it is being sent. If the
// answer is "Please sign in", the text is put back when the form is shown again.
// It stays in this tab, and holds no password.

const key = "draft";

/** @param {HTMLFormElement} form */
function fieldsOf(form) {
  const selector = ":is(input, select, textarea)[name]:not([type=hidden], [type=password], [type=file])";
  return /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll(selector)]);
}

const actionOf = (/** @type {HTMLFormElement} */ form) => form.action.split("#")[0];
const isChoice = (/** @type {HTMLInputElement} */ field) => field.type === "checkbox" || field.type === "radio";

/** @param {HTMLFormElement} form */
function save(form) {
  const filled = fieldsOf(form).filter((field) => !isChoice(field) || field.checked);
  const values = filled.map((field) => [field.name, field.value]);
  sessionStorage.setItem(key, JSON.stringify({ action: actionOf(form), values }));
}

/**
 * @param {HTMLFormElement} form
 * @param {[string, string][]} values
 */
function restore(form, values) {
  for (const field of fieldsOf(form)) {
    const saved = values.filter(([name]) => name === field.name).map(([, value]) => value);
    if (isChoice(field)) field.checked = saved.includes(field.value);
    else if (saved.length > 0) field.value = saved[0];
  }
  form.closest("details")?.setAttribute("open", "");
}

const draft = JSON.parse(sessionStorage.getItem(key) ?? "null");
if (draft && document.querySelector("[data-needs-session]")) {
  sessionStorage.setItem(key, JSON.stringify({ ...draft, wasRefused: true }));
} else if (draft && !draft.wasRefused) {
  sessionStorage.removeItem(key);
} else if (draft) {
  const form = [...document.forms].find((form) => form.method === "post" && actionOf(form) === draft.action);
  if (form) {
    restore(form, draft.values);
    sessionStorage.removeItem(key);
  }
}

document.addEventListener("submit", ({ target: form }) => {
  if (form instanceof HTMLFormElement && form.method === "post" && form.closest(".dashboard main")) save(form);
});
