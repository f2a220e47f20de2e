package config

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// A Platform is a kind of device that an app runs on.
type Platform string

// The platforms.
const (
	Android Platform = "android"
	IOS     Platform = "ios"
	Windows Platform = "windows"
	MacOS   Platform = "macos"
	Linux   Platform = "linux"
)

var allPlatforms = []Platform{Android, IOS, Windows, MacOS, Linux}

// An App is an SSB app that the public pages name.
type App struct {
	Name         string
	URL          string // where to get it
	Platforms    []Platform
	OpensLinks   bool   // it handles the ssb: links of invites and aliases
	IDAt         string // where it shows its user's ID; may be empty
	CodeAt       string // where it takes a room's code; may be empty
	Unmaintained bool
}

// defaultApps is in the order of preference. docs/connecting/protocol.md says what is known of each.
var defaultApps = []*App{
	{
		Name: "Ponchowonky", URL: "https://github.com/soapdog/patchwork/releases",
		Platforms: []Platform{Windows, MacOS, Linux}, IDAt: "Profile", CodeAt: "+\u00a0Join Server",
	},
	{
		Name: "Manyverse", URL: "https://manyver.se/download", Platforms: allPlatforms,
		OpensLinks: true, CodeAt: "Connections → Paste invite code", Unmaintained: true,
	},
	{
		Name: "Planetary", URL: "https://planetary.social", Platforms: []Platform{IOS},
		OpensLinks: true, Unmaintained: true,
	},
}

// Apps returns the operator's list of apps, or else the built-in list. The caller must not change it.
func (c *Config) Apps() []*App {
	if len(c.apps) == 0 {
		return defaultApps
	}
	return c.apps
}

// addApp defines the keys of one [[app]].
func (c *Config) addApp(t Table) {
	app := &App{Platforms: allPlatforms}
	c.apps = append(c.apps, app)
	t.StringVar(&app.Name, "name", "", "the app's `NAME`")
	t.Custom(Value(&app.URL, parseAppURL), "url", "", "the `URL` at which to get it")
	t.Custom(Value(&app.Platforms, parsePlatforms), "platforms", "", "the `LIST` of platforms that it runs on")
	t.BoolVar(&app.OpensLinks, "opens-links", false, "it handles the ssb: links of invites and aliases")
	t.StringVar(&app.IDAt, "id-at", "", "the `LABEL` under which it shows its user's ID")
	t.StringVar(&app.CodeAt, "code-at", "", "the `LABEL` under which it takes a room's code")
	t.BoolVar(&app.Unmaintained, "unmaintained", false, "say that it is no longer updated")
}

func (c *Config) checkApps() error {
	for i, app := range c.apps {
		if app.Name == "" || app.URL == "" {
			return fmt.Errorf("[[app]] number %d needs a name and a url", i+1)
		}
	}
	return nil
}

func parseAppURL(text string) (string, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Host == "" {
		return "", errors.New("want a URL such as https://app.example/download")
	}
	return text, nil
}

func parsePlatforms(text string) ([]Platform, error) {
	var platforms []Platform
	for word := range strings.FieldsSeq(strings.ReplaceAll(strings.ToLower(text), ",", " ")) {
		platforms = append(platforms, Platform(word))
	}
	isUnknown := func(p Platform) bool { return !slices.Contains(allPlatforms, p) }
	if len(platforms) == 0 || slices.ContainsFunc(platforms, isUnknown) {
		return nil, fmt.Errorf("want one or more of %q", allPlatforms)
	}
	return platforms, nil
}
