// @ts-check
// Runs the forms that make a passkey or sign in with one: it fetches a challenge,
// has the browser answer it, and sends the form with that answer.

/** @type {(text: string) => Uint8Array} */
const decode = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

/** @type {(bytes: ArrayBuffer) => string} */
const encode = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

/** An error whose message is from the room, in the page's language. */
class RoomError extends Error {}

/** @param {HTMLFormElement} form */
async function fetchOptions(form) {
  const url = new URL(form.action);
  url.pathname += "/options";
  const response = await fetch(url, { method: "POST" });
  const { publicKey, error } = await response.json();
  if (!response.ok) throw new RoomError(error);
  publicKey.challenge = decode(publicKey.challenge);
  if (publicKey.user) publicKey.user.id = decode(publicKey.user.id);
  for (const credential of publicKey.excludeCredentials ?? []) credential.id = decode(credential.id);
  return { publicKey };
}

/**
 * Does what PublicKeyCredential.toJSON does in newer browsers.
 * @param {any} credential
 */
function serialize({ id, rawId, type, response }) {
  const fields = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
  const encoded = fields.filter((name) => response[name]).map((name) => [name, encode(response[name])]);
  return JSON.stringify({ id, rawId: encode(rawId), type, response: Object.fromEntries(encoded) });
}

/** @param {HTMLFormElement} form */
async function run(form) {
  const alert = /** @type {HTMLElement} */ (form.querySelector("[role=alert]"));
  alert.hidden = true;
  try {
    const options = await fetchOptions(form);
    const isNew = "user" in options.publicKey;
    const credential = await (isNew ? navigator.credentials.create(options) : navigator.credentials.get(options));
    form.credential.value = serialize(credential);
    form.submit();
  } catch (error) {
    const isDuplicate = error instanceof DOMException && error.name === "InvalidStateError";
    const text = isDuplicate ? alert.dataset.duplicate : alert.dataset.failed;
    alert.textContent = error instanceof RoomError ? error.message : (text ?? "");
    alert.hidden = false;
  }
}

for (const form of document.forms) {
  if (!("passkey" in form.dataset)) continue;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    run(form);
  });
}
