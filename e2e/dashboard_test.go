package e2e

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

func TestAVolunteerRunsTheRoom(t *testing.T) {
	d, b := startDaemon(t), newBrowser(t)
	fern, moss, guest := d.newApp(), d.newApp(), d.newApp()

	t.Log("becomes the first admin")
	b.open(d.setupLink())
	b.fill("SSB ID", "fern")
	b.press("Make this ID the admin")
	b.waitFor("That is not an SSB ID")
	b.fill("SSB ID", " "+fern.ID+" ")
	b.press("Make this ID the admin")
	b.press("Go to the dashboard")
	b.waitFor("Nobody is connected")

	t.Log("names the room")
	b.press("Settings")
	b.fill("The room’s name", "The Greenhouse")
	b.press("Save")
	b.waitFor("The settings have been saved")
	b.inspect("settings")

	t.Log("invites someone")
	b.press("Invites")
	b.fill("A note", "The seed swap")
	b.fill("People", "3")
	b.fill("Expires", "7d")
	b.press("Make an invite")
	b.inspect("invite-made")
	link := b.text(".copy code")
	b.click("Copy")
	b.waitUntil("document.body.innerText.includes('Copied') || String(getSelection()).includes('invite=')")

	t.Log("sees them come online, without a reload")
	b.press("Overview")
	eval[bool](b, "window.isSamePage = true")
	fern.attend(d.Address)
	moss.attend(ask[string](moss, "claim", link))
	ask[string](fern, "registerAlias", d.ID, "fern")
	alias := ask[string](moss, "registerAlias", d.ID, "moss")
	ask[string](guest, "followAlias", alias)
	fern.exchange(moss, 300_000)
	b.waitUntil("window.isSamePage && /moss.*Member[^]*Guest/.test(document.querySelector('#online').innerText)")
	b.waitUntil("document.querySelectorAll('.figures dd')[1].innerText === '2'")
	b.inspect("overview")

	t.Log("promotes them")
	b.press("Members")
	b.inspect("members")
	b.fill("Name, alias", "mos")
	b.press("Search")
	b.press(shown("moss", moss.ID))
	b.fill("Role", "moderator")
	b.press("Change the role")
	b.waitFor("The role has been changed")
	b.inspect("member")

	t.Log("bans a guest")
	b.press("Bans")
	b.fill("SSB ID", guest.ID)
	b.press("Ban…")
	b.inspect("question")
	b.fill("Reason", "Sent <b>spam</b>")
	b.press("Ban")
	b.waitFor("Sent <b>spam</b>")
	guest.waitToLose(d.ID)
	b.inspect("bans")

	t.Log("writes a notice")
	b.press("Notices")
	b.press("Write")
	b.fill("Text", "A room for people who **grow things**.\n\n- Swap seeds\n- Ask for [advice](https://room.example)")
	b.press("Preview")
	b.waitUntil("document.querySelector('#preview strong')")
	b.inspect("notice-editor")
	b.press("Save")
	b.inspect("notices")

	t.Log("sets a picture and a password")
	b.press("Settings")
	run(b, chromedp.SetUploadFiles(chromedp.ID("picture"), []string{writePicture(t)}))
	b.press("Upload")
	b.waitUntil("document.querySelector('.brand img').naturalWidth === 256")
	b.press("My account")
	b.fill("New password", "correct horse")
	b.press("Set the password")
	b.inspect("account")

	for _, page := range []string{"Invites", "Aliases", "Audit log"} {
		b.press(page)
		b.inspect(strings.Fields(strings.ToLower(page))[0])
	}

	t.Log("looks at what visitors see")
	b.press("Sign out")
	for name, url := range map[string]string{
		"home": d.URL, "login": d.URL + "/login", "join": link, "error": d.URL + "/admin", "notice": d.URL + "/notice/description",
		"alias": strings.Replace(d.URL, "localhost", "moss.localhost", 1), "reset": d.run("password-link", moss.ID),
	} {
		b.open(url)
		b.inspect(name)
	}

	t.Log("signs in by password, in German")
	b.open(d.URL + "/login/password")
	b.press("Deutsch")
	b.fill("SSB-ID oder Alias", "Fern")
	b.fill("Passwort", "wrong horse")
	b.press("Anmelden")
	b.inspect("password-de")
	b.fill("Passwort", "correct horse")
	b.press("Anmelden")
	b.waitFor("Wer ist online")
	b.inspect("overview-de")
}

func writePicture(t *testing.T) string {
	picture := image.NewRGBA(image.Rect(0, 0, 90, 60))
	for i := range 90 * 60 {
		picture.Set(i%90, i/90, color.RGBA{uint8(2 * (i % 90)), 150, uint8(2 * (i / 90)), 255})
	}
	var file bytes.Buffer
	must(t, png.Encode(&file, picture))
	path := filepath.Join(t.TempDir(), "picture.png")
	must(t, os.WriteFile(path, file.Bytes(), 0o600))
	return path
}
