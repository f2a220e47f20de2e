package config

import (
	"reflect"
	"strings"
	"testing"
)

func TestAnOperatorsAppsReplaceTheBuiltInOnes(t *testing.T) {
	c, err := load(t, "", "", `
[[app]]
name = "Seedling"
url = "https://seedling.example/get"
platforms = ["Android", "ios"]
opens_links = true

[[app]]
name = "Trowel"
url = "https://trowel.example"
id_at = "Me"
code_at = "Servers"
unmaintained = true
`)
	want := []*App{
		{Name: "Seedling", URL: "https://seedling.example/get", Platforms: []Platform{Android, IOS}, OpensLinks: true},
		{
			Name: "Trowel", URL: "https://trowel.example", Platforms: allPlatforms,
			IDAt: "Me", CodeAt: "Servers", Unmaintained: true,
		},
	}
	if err != nil || !reflect.DeepEqual(c.Apps(), want) {
		t.Errorf("got %+v, %v", c.Apps(), err)
	}
}

func TestBadApps(t *testing.T) {
	for keys, want := range map[string]string{
		`name = "a"`:                  "[[app]] number 1 needs a name and a url",
		`url = "https://a.example"`:   "[[app]] number 1 needs a name and a url",
		`url = "javascript:alert(1)"`: "want a URL such as",
		`url = "a.example"`:           "want a URL such as",
		`platforms = ["iphone"]`:      `want one or more of ["android" "ios"`,
		`platforms = []`:              "want one or more of",
	} {
		_, err := load(t, "", "", "[[app]]\n"+keys)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
