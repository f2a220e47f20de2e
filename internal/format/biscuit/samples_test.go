package biscuit

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/testutil/must"
)

// These types follow samples.json of eclipse-biscuit/biscuit.
type (
	sample struct {
		Filename    string
		Token       []sampleBlock
		Validations map[string]validation
	}
	sampleBlock struct {
		Code        string
		Version     int
		ExternalKey string `json:"external_key"`
	}
	validation struct {
		Authorizer    string   `json:"authorizer_code"`
		RevocationIDs []string `json:"revocation_ids"`
		World         struct {
			Facts []struct {
				Origin []*int
				Facts  []string
			}
		}
		Result struct {
			Ok  *int
			Err struct {
				Format      any
				Execution   string
				FailedLogic struct {
					InvalidBlockRule any
					Unauthorized     *struct {
						Policy struct{ Allow int }
						Checks []struct{ Block, Authorizer *sampleCheck }
					}
				}
			}
		}
	}
	sampleCheck struct {
		Block int `json:"block_id"`
		Index int `json:"check_id"`
		Rule  string
	}
)

// sampleOptions provide the function that the sample of extern calls expects.
var sampleOptions = Options{Functions: map[string]Function{
	"test": func(args ...Term) (Term, error) {
		if len(args) == 2 && args[0].Equal(args[1]) {
			return String("equal strings"), nil
		}
		return args[0], nil
	},
}}

func TestOfficialSamples(t *testing.T) {
	const dir = "data/biscuit-samples/"
	var suite struct {
		Root      string `json:"root_public_key"`
		Testcases []sample
	}
	if err := json.Unmarshal(readExternal(t, dir+"samples.json"), &suite); err != nil {
		t.Fatal(err)
	}
	if len(suite.Testcases) < 38 {
		t.Fatalf("found %d samples, want at least 38", len(suite.Testcases))
	}
	for _, s := range suite.Testcases {
		t.Run(s.Filename, func(t *testing.T) {
			text := asText(readExternal(t, dir+s.Filename))
			for name, v := range s.Validations {
				t.Run(name, func(t *testing.T) { validate(t, text, must.Get(ParsePublicKey(suite.Root)), s, v) })
			}
		})
	}
}

func validate(t *testing.T, text string, root PublicKey, s sample, v validation) {
	token, err := Verify(text, root)
	if v.Result.Err.Format != nil {
		wantError(t, err, ErrUnverifiable, "wrong signature")
		return
	}
	if v.Result.Err.FailedLogic.InvalidBlockRule != nil {
		wantError(t, err, ErrUnverifiable, "block 1: variable $unbound")
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	compareContent(t, text, s, v)
	authorizer, err := Parse(v.Authorizer)
	if v.Result.Err.Execution == "ShadowedVariable" {
		wantError(t, err, nil, "shadows")
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	err = token.Authorize(authorizer, sampleOptions)
	if name := v.Result.Err.Execution; name != "" {
		cause := map[string]error{"Overflow": errOverflow, "InvalidType": errType}[name]
		wantError(t, err, ErrDenied, cause.Error())
		return
	}
	compareVerdict(t, err, authorizer, v)
	compareWorld(t, newWorld(token.token.blocks, authorizer, sampleOptions), v)
}

func compareContent(t *testing.T, text string, s sample, v validation) {
	token := must.Get(Decode(text))
	if token.Text() != text {
		t.Error("the token does not encode to the same bytes")
	}
	blocks := mapSlice(token.Blocks(), func(b Block) sampleBlock {
		got := sampleBlock{Code: b.Code.String(), Version: b.Version}
		if b.ThirdParty != (PublicKey{}) {
			got.ExternalKey = b.ThirdParty.String()
		}
		return got
	})
	if !slices.Equal(blocks, s.Token) {
		t.Errorf("got blocks\n%v\nwant\n%v", blocks, s.Token)
	}
	if ids := mapSlice(token.RevocationIDs()[:len(blocks)], hex.EncodeToString); !slices.Equal(ids, v.RevocationIDs) {
		t.Errorf("got revocation IDs %v, want %v", ids, v.RevocationIDs)
	}
}

func compareVerdict(t *testing.T, err error, authorizer *Program, v validation) {
	if v.Result.Ok != nil {
		if err != nil {
			t.Error(err)
		}
		return
	}
	want := v.Result.Err.FailedLogic.Unauthorized
	var checks []FailedCheck
	for _, c := range want.Checks {
		if c.Block != nil {
			checks = append(checks, FailedCheck{c.Block.Block, c.Block.Index, c.Block.Rule})
		} else {
			checks = append(checks, FailedCheck{AuthorizerBlock, c.Authorizer.Index, c.Authorizer.Rule})
		}
	}
	policy := authorizer.policies[want.Policy.Allow].String()
	denied, ok := errors.AsType[*DeniedError](err)
	if !ok || !slices.Equal(denied.Checks, checks) || denied.Policy != policy {
		t.Errorf("got %#v, want failed checks %v and policy %q", err, checks, policy)
	}
}

// compareWorld checks the policy that matched, and each fact with its origin.
func compareWorld(t *testing.T, w *world, v validation) {
	if got := must.Get(w.decide()).policy; v.Result.Ok != nil && got != *v.Result.Ok {
		t.Errorf("policy %d matched, want %d", got, *v.Result.Ok)
	}
	var got, want []string
	for name, facts := range w.facts {
		for _, f := range facts {
			got = append(got, fmt.Sprintf("%v from %b", NewFact(name, f.terms...), f.origin))
		}
	}
	for _, group := range v.World.Facts {
		var from origin
		for _, block := range group.Origin {
			if block == nil {
				block = new(AuthorizerBlock)
			}
			from |= originOf(*block)
		}
		for _, f := range group.Facts {
			want = append(want, fmt.Sprintf("%s from %b", f, from))
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("got facts %q, want %q", got, want)
	}
}

// The example in the RPC documentation of Fiber was made by biscuit-cli.
func TestFiberExample(t *testing.T) {
	doc := string(readExternal(t, "specs/biscuit-rpc.txt"))
	find := func(label string) string {
		return strings.TrimPrefix(regexp.MustCompile(label+`[\w/-]+`).FindString(doc), label)
	}
	root := must.Get(ParsePublicKey(find(`biscuit_public_key: "`)))
	if got := must.Get(ParsePrivateKey(find("Private key: "))).Public(); got != root {
		t.Errorf("the private key belongs to %v, want %v", got, root)
	}
	token := must.Get(Verify(find("Authorization: Bearer "), root))
	authorize := func(policy string, now time.Time) error {
		return token.Authorize(must.Get(Parse(policy)).With(NewFact("time", Date(now))), Options{})
	}
	expiry := time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
	if err := authorize(`allow if read("peers"), write("payments")`, expiry); err != nil {
		t.Error(err)
	}
	wantError(t, authorize(`allow if read("peers")`, expiry.Add(time.Second)), ErrDenied, "check if time($time)")
	wantError(t, authorize(`allow if read("payments")`, expiry), ErrDenied, "no policy matched")
}
