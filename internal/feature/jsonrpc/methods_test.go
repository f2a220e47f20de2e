package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheManualIsTrue(t *testing.T) {
	raw, err := os.ReadFile("../../../docs/connecting/api.md")
	if err != nil {
		t.Fatal(err)
	}
	manual := string(raw)

	var want []string
	for _, m := range methods {
		var names []string
		for _, p := range m.params {
			if p.optional {
				p.name += "?"
			}
			names = append(names, p.name)
		}
		want = append(want, fmt.Sprintf("| `%s {%s}` | `%s` |", m.name, strings.Join(names, ", "), oneLine(m.rule)))
	}
	got := regexp.MustCompile("(?m)^\\| `\\w+ \\{.*?\\}` \\| `.*?` \\|").FindAllString(manual, -1)
	if !slices.Equal(got, want) {
		t.Errorf("the rows of the table of methods must start:\n%s", strings.Join(want, "\n"))
	}

	facts := []string{
		fmt.Sprintf("| Body | %d MiB |", maxBody>>20), fmt.Sprintf("| Calls in a batch | %d |", maxBatch),
		fmt.Sprintf("| Depth of JSON | %d |", maxDepth), fmt.Sprintf("| Rows of a list | %d |", maxRows),
	}
	for _, f := range []failure{
		errParse, errRequest, errTooLarge, errNoMethod, errParams, errInternal,
		errUnverifiable, errNotAllowed, errNotFound, errConflict,
	} {
		facts = append(facts, fmt.Sprintf("| %d | `%s` | %d |", f.Code, f.Message, f.status))
	}
	for _, fact := range facts {
		if !strings.Contains(manual, fact) {
			t.Errorf("the manual lacks %s", fact)
		}
	}
}

func TestRulesUseOnlyRequiredParameters(t *testing.T) {
	for _, m := range methods {
		for _, name := range m.rule.Params() {
			if !slices.ContainsFunc(m.params, func(p param) bool { return p.name == name && !p.optional }) {
				t.Errorf("the rule of %s uses {%s}", m.name, name)
			}
		}
	}
}

// FuzzRequest wants every body to be read or refused with a JSON-RPC error, and
// every ID to be fit for the response.
func FuzzRequest(f *testing.F) {
	f.Add([]byte(`[{"jsonrpc":"2.0","id":1,"method":"create_invite","params":{"uses":2,"expires":"1h"}}, null, [[]]]`))
	f.Add([]byte(`{"jsonrpc":"2.0","id":"\"[","method":"set_notice","params":{"kind":"news","language":"pt-br","content":"x"}}`))
	f.Add([]byte(`{"jsonrpc":"2.0","method":"list_audit","params":{"subject":"@AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=.ed25519","role":"admin"}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		check := func(err error) {
			if f, ok := errors.AsType[*failure](err); err != nil && (!ok || f.Data.Reason == "") {
				t.Fatalf("no JSON-RPC error with a reason: %v", err)
			}
		}
		messages, _, err := readMessages(bytes.NewReader(body))
		check(err)
		if (err == nil) != (len(messages) > 0) || len(messages) > maxBatch {
			t.Fatalf("%d messages, and %v", len(messages), err)
		}
		for _, message := range append(messages, body) { // the body itself is read so for a 401
			req, err := parseRequest(message)
			check(err)
			if _, err := json.Marshal(response{ID: req.id}); err != nil {
				t.Fatal(err)
			}
			for _, m := range methods {
				args, err := m.readParams(req.params)
				check(err)
				if (err == nil) != (args.value != nil) {
					t.Fatalf("%s: %v, and %v", m.name, args.value, err)
				}
			}
		}
	})
}
