package e2e

import (
	"net/http"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"roomsrv/internal/testutil/roomtest"
)

// A wholeApp is js/whole-app.js. Its own scheduler decides whom it connects to,
// and if it throws, its next command fails the test.
type wholeApp struct {
	*app
	shape, dir string
}

// startRoomForWholeApps starts a room under a name that their schedulers will dial.
func startRoomForWholeApps(t *testing.T) *daemon { return startDaemon(t, "--domain", "room.localhost") }

// startWholeApp starts one in the shape of "manyverse" or "ponchowonky".
func (d *daemon) startWholeApp(shape string) *wholeApp {
	d.t.Helper()
	dir := d.t.TempDir()
	return &wholeApp{d.startScript(d.certFile(), "whole-app.js", dir, shape), shape, dir}
}

// restart closes the app, and starts it with what it has stored.
func (a *wholeApp) restart() {
	a.t.Helper()
	ask[any](a.app, "close")
	must(a.t, a.process.Kill())
	a.app = a.room.startScript(a.room.certFile(), "whole-app.js", a.dir, a.shape)
}

// waitForOnline waits until the app shows that this many are in the room.
func (a *wholeApp) waitForOnline(count float64) {
	a.t.Helper()
	roomtest.Eventually(a.t, a.shape+" has the room's list", func() bool {
		return ask[map[string]any](a.app, "room", a.room.Address)["onlineCount"] == count
	})
}

func (a *wholeApp) waitForMessages(author *wholeApp, count int) {
	a.t.Helper()
	roomtest.Eventually(a.t, a.shape+" has the messages of "+author.shape, func() bool {
		return ask[int](a.app, "messages", author.ID) == count
	})
}

// exchangePosts has each app write posts, and waits until the other has its whole feed.
func exchangePosts(a, b *wholeApp, count int) {
	a.t.Helper()
	ask[any](a.app, "post", count)
	ask[any](b.app, "post", count)
	a.waitForMessages(b, ask[int](b.app, "messages", b.ID))
	b.waitForMessages(a, ask[int](a.app, "messages", a.ID))
}

// restartOnSamePorts stops the room, and starts it where its apps will look for it.
func (d *daemon) restartOnSamePorts() {
	d.t.Helper()
	hostAndPort, _, _ := strings.Cut(strings.TrimPrefix(d.Address, "net:"), "~")
	domain, port, _ := strings.Cut(hostAndPort, ":")
	d.stop(syscall.SIGTERM)
	d.launch(exec.Command(binary, "serve", "--data", d.data, "--domain", domain,
		"--listen-ssb", "127.0.0.1:"+port, "--listen-https", "127.0.0.1:"+d.httpsPort()))
}

func TestWholeApps(t *testing.T) {
	t.Parallel()
	d := startRoomForWholeApps(t)
	manyverse, poncho := d.startWholeApp("manyverse"), d.startWholeApp("ponchowonky")

	t.Log("Manyverse joins by the invite's link")
	page := d.client().Get(d.run("invites", "create")).Expect(http.StatusOK)
	ask[any](manyverse.app, "openInvite", page.Find(`href="(ssb:.*?)"`))
	manyverse.waitForOnline(1)

	t.Log("Ponchowonky meets the room as a guest, and is then made a member")
	ask[any](poncho.app, "pasteCode", d.client().Get("/").Find(`<code>(net:.*?)</code>`))
	poncho.waitForOnline(0)
	d.client().Post(d.run("invites", "create"), "id", poncho.ID).Expect(http.StatusOK, "Your app has connected")
	poncho.waitForOnline(2)
	manyverse.waitForOnline(2)

	t.Log("they follow each other, and replicate")
	ask[any](manyverse.app, "follow", poncho.ID)
	ask[any](poncho.app, "follow", manyverse.ID)
	exchangePosts(manyverse, poncho, 1000)
	const blobSize = 5_000_000
	for _, pair := range [][2]*wholeApp{{manyverse, poncho}, {poncho, manyverse}} {
		from, to := pair[0], pair[1]
		if size := ask[int](to.app, "fetchBlob", ask[string](from.app, "addBlob", blobSize)); size != blobSize {
			t.Errorf("%s got a blob of %d bytes", to.shape, size)
		}
	}

	t.Log("they find each other after the room restarts")
	d.restartOnSamePorts()
	exchangePosts(manyverse, poncho, 1)

	t.Log("and after they restart")
	manyverse.restart()
	poncho.restart()
	exchangePosts(manyverse, poncho, 1)

	t.Log("the mode changes while they are members")
	for _, mode := range []string{"open", "restricted", "community"} {
		d.run("settings", "set", "mode", mode)
		exchangePosts(manyverse, poncho, 1)
	}

	t.Log("each is removed, and made a member again")
	d.run("members", "remove", poncho.ID)
	poncho.waitForOnline(0)
	manyverse.waitForOnline(1)
	d.run("members", "add", poncho.ID)
	poncho.waitForOnline(2)
	d.run("members", "remove", manyverse.ID)
	poncho.waitForOnline(1)
	d.run("members", "add", manyverse.ID)
	poncho.waitForOnline(2)
	exchangePosts(manyverse, poncho, 1)

	t.Log("the mode changes while they are guests")
	d.run("members", "remove", poncho.ID)
	d.run("members", "remove", manyverse.ID)
	d.run("settings", "set", "mode", "open")
	poncho.waitForOnline(2)
	d.run("settings", "set", "mode", "community")
	poncho.waitForOnline(0)
	d.run("members", "add", poncho.ID)
	d.run("members", "add", manyverse.ID)
	poncho.waitForOnline(2)

	t.Log("each is banned")
	for _, a := range []*wholeApp{poncho, manyverse} {
		d.run("bans", "add", a.ID)
		a.waitToLose(d.ID)
	}
	ask[any](manyverse.app, "post", 1)
	ask[any](poncho.app, "post", 1)
}
