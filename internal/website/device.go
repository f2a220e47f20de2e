package website

import (
	"slices"
	"strings"

	"roomsrv/internal/config"
)

// A device is what the visitor uses, as far as their browser says.
type device struct {
	platform config.Platform // empty if it is not known
	or       string          // the word "or", in the visitor's language
	// Apps suit the device; if it is not known, all do. OtherApps are the rest.
	Apps, OtherApps []*config.App
}

// Device returns the visitor's device.
func (v view) Device() device {
	d := device{platform: v.r.findInAgent(systemParts).platform, or: v.r.T("apps.or")}
	for _, app := range v.r.server.Settings.Apps() {
		if d.platform == "" || slices.Contains(app.Platforms, d.platform) {
			d.Apps = append(d.Apps, app)
		} else {
			d.OtherApps = append(d.OtherApps, app)
		}
	}
	return d
}

func (d device) IsKnown() bool   { return d.platform != "" }
func (d device) IsAndroid() bool { return d.platform == config.Android }
func (d device) IsPhone() bool   { return d.platform == config.Android || d.platform == config.IOS }

// PrefersID reports whether the first app for the device joins by a pasted ID.
func (d device) PrefersID() bool { return len(d.Apps) > 0 && !d.Apps[0].OpensLinks }

// LinkApps returns the names of the device's apps that open ssb: links.
func (d device) LinkApps() string { return strings.Join(d.names(true), " "+d.or+" ") }

// IDApps returns the names of the device's apps that join by a pasted ID.
func (d device) IDApps() string { return strings.Join(d.names(false), ", ") }

func (d device) names(opensLinks bool) []string {
	var names []string
	for _, app := range d.Apps {
		if app.OpensLinks == opensLinks {
			names = append(names, app.Name)
		}
	}
	return names
}
