package website

import (
	"encoding/base64"
	"fmt"
	"html/template"
	"strings"
	"time"

	"github.com/skip2/go-qrcode"

	"roomsrv/ssb"
)

// widgets are the functions that templates can call, beside t and plural.
var widgets = template.FuncMap{
	"asset":  assetURL,
	"avatar": avatar,
	"qr":     qr,
	"size":   size,
	"idPath": idPath,
	"short":  func(id ssb.ID) string { return id.String()[:11] + "…" },
	"list":   func(items ...any) []any { return items },
	"day": func(t time.Time) template.HTML { // app.js spells it in the page's language
		return template.HTML(t.UTC().Format(`<time datetime="2006-01-02">2006-01-02</time>`))
	},
	"when": func(t time.Time) template.HTML { // app.js turns it into local time
		return template.HTML(t.UTC().Format(`<time datetime="2006-01-02T15:04:05Z">2006-01-02 15:04 UTC</time>`))
	},
}

// idPath spells an ID for a segment of a URL.
func idPath(id ssb.ID) string { return base64.RawURLEncoding.EncodeToString(id[:]) }

// MemberURL returns the path of a key's page on the dashboard.
func MemberURL(id ssb.ID) string { return "/admin/members/" + idPath(id) }

// avatar draws a mirrored pattern by which a key can be known at a glance.
func avatar(id ssb.ID) template.HTML {
	var path strings.Builder
	for i := range 15 {
		if x, y := i/5, i%5; id[i]&1 == 1 {
			fmt.Fprintf(&path, "M%d %dh1v1h-1zM%d %dh1v1h-1z", 1+x, 1+y, 5-x, 1+y)
		}
	}
	return template.HTML(fmt.Sprintf(`<svg class="avatar" viewBox="0 0 7 7" aria-hidden="true">`+
		`<path fill="hsl(%d 45%% 42%%)" d="M0 0h7v7H0z"/><path fill="#fff" d="%s"/></svg>`, int(id[31])*360/256, &path))
}

// qr draws text as a QR code, which is dark on light in either theme.
func qr(text, label string) (template.HTML, error) {
	code, err := qrcode.New(text, qrcode.Low)
	if err != nil {
		return "", err
	}
	rows := code.Bitmap()
	var path strings.Builder
	for y, row := range rows {
		for x := 0; x < len(row); x++ {
			start := x
			for x < len(row) && row[x] {
				x++
			}
			if x > start {
				fmt.Fprintf(&path, "M%d %d.5h%d", start, y, x-start)
			}
		}
	}
	const svg = `<svg class="qr" viewBox="0 0 %[1]d %[1]d" role="img" aria-label="%[2]s" shape-rendering="crispEdges">` +
		`<path fill="#fff" d="M0 0h%[1]dv%[1]dH0z"/><path stroke="#000" d="%[3]s"/></svg>`
	return template.HTML(fmt.Sprintf(svg, len(rows), template.HTMLEscapeString(label), &path)), nil
}

func size(bytes int64) string {
	if bytes < 1000 {
		return fmt.Sprint(bytes, " B")
	}
	value, unit := float64(bytes)/1000, 0
	for ; value >= 999.5; value /= 1000 {
		unit++
	}
	return fmt.Sprintf("%.0f %cB", value, "kMGTPE"[unit])
}

// An AppLink opens something in an SSB app.
type AppLink struct {
	URI template.URL // ssb:experimental?…
	// Intent is the same for Chrome on Android, which ignores ssb: links.
	Intent template.URL
}

// NewAppLink takes a URI whose values are escaped.
func NewAppLink(uri string) AppLink {
	intent := "intent://" + strings.TrimPrefix(uri, "ssb:") + "#Intent;scheme=ssb;end;"
	return AppLink{template.URL(uri), template.URL(intent)}
}
