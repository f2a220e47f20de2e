package website

import (
	"strings"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
)

// An agentPart is a part of a User-Agent header, and the browser or system that it stands for.
type agentPart struct {
	text, name string
	platform   config.Platform // of a system
}

// The order matters: Edge also says "Chrome", and Android also says "Linux".
var (
	browserParts = []agentPart{
		{text: "Edg", name: "Edge"}, {text: "OPR/", name: "Opera"},
		{text: "Firefox/", name: "Firefox"}, {text: "FxiOS", name: "Firefox"},
		{text: "Chrome/", name: "Chrome"}, {text: "CriOS", name: "Chrome"},
		{text: "Safari/", name: "Safari"}, {text: "curl/", name: "curl"},
	}
	systemParts = []agentPart{
		{"Android", "Android", config.Android}, {"iPhone", "iPhone", config.IOS}, {"iPad", "iPad", config.IOS},
		{"Windows", "Windows", config.Windows}, {"CrOS", "ChromeOS", config.Linux},
		{"Mac OS", "macOS", config.MacOS}, {"Linux", "Linux", config.Linux},
	}
)

// findInAgent returns the first of the parts that the User-Agent has, or the zero part.
func (r *Request) findInAgent(parts []agentPart) agentPart {
	for _, part := range parts {
		if strings.Contains(r.UserAgent(), part.text) {
			return part
		}
	}
	return agentPart{}
}

// Browser describes the visitor's browser, for a new session or passkey. The
// User-Agent header itself, which helps to follow a person around, is not kept.
func (r *Request) Browser() community.Browser {
	name := r.findInAgent(browserParts).name + ", " + r.findInAgent(systemParts).name
	browser := community.Browser{Name: strings.Trim(name, ", ")}
	if r.Session != nil {
		browser.Session = r.Session.Seq
	}
	return browser
}
