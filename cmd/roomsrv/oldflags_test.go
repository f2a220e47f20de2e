package main

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"roomsrv/internal/cli"
)

func TestOldFlagsAreTranslated(t *testing.T) {
	stderr, env := new(strings.Builder), map[string]string{"ROOMSRV_DATA": "/home/old/data", "HOME": "/home/old"}
	a := &app{&cli.App{Err: stderr, Getenv: func(name string) string { return env[name] }}}
	for line, want := range map[string]string{
		"-repo /r -lishttp localhost:8899 -https-domain a.test": "serve --data=/r --listen-proxy=localhost:8899 --domain=a.test",
		"-https-domain=a.test":                                  "serve --data=/home/old/.ssb-go-room --listen-proxy=:3000 --domain=a.test",
		"serve --https-domain a.test --data d --listen-https 1": "serve --domain=a.test --data d --listen-https 1",
		"--lismux :1 -dbg= -shscap K= -nounixsock -logs dir":    "serve --listen-ssb=:1 --listen-metrics= --network-key=K=",
		"-mode ModeOpen -aliases-as-subdomains":                 "serve --mode=Open --alias-style=subdomain",
		"serve -aliases-as-subdomains=false -repo":              "serve --alias-style=path --data",
		"-version":                 "version",
		"serve --domain mode":      "serve --domain mode",
		"--data repo members list": "--data repo members list",
		"":                         "",
	} {
		if got := strings.Join(a.translateOldFlags(strings.Fields(line)), " "); got != want {
			t.Errorf("%s\n got %s\nwant %s", line, got, want)
		}
	}
	wantText(t, stderr.String(), "-logs has no effect")
}

func TestAnOldServiceFileWorks(t *testing.T) {
	sh := newShell(t)
	line := []string{"-repo", sh.Data, "-lishttp", "localhost:0", "-lismux", "127.0.0.1:0", "-https-domain", "room.test", "-mode", "open"}

	must(t, os.Mkdir(sh.Data, 0o700))
	must(t, os.WriteFile(filepath.Join(sh.Data, "roomdb"), nil, 0o600))
	before := contents(t, sh.Data)
	sh.Fails("roomsrv import go-ssb-room "+sh.Data, line...)
	wantUnchanged(t, sh.Data, before)
	must(t, os.Remove(filepath.Join(sh.Data, "roomdb")))

	printed := sh.serve(line...)
	wantText(t, printed, "Website https://room.test\n")
	req, err := http.NewRequest(http.MethodPost, regexp.MustCompile(`http://\S+`).FindString(printed)+"/create-invite", nil)
	must(t, err)
	req.Host, req.Close, req.Header = "room.test", true, http.Header{"X-Forwarded-Proto": {"https"}, "Accept": {"application/json"}}
	resp, err := http.DefaultClient.Do(req)
	must(t, err)
	resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		t.Errorf("an open room's invite: %s", resp.Status)
	}
}
