package payment_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/server/health"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

var (
	must     = roomtest.Must
	operator = roomtest.Operator
)

func startSelling(t *testing.T) (*roomtest.Room, *lightningtest.Node) {
	node := lightningtest.Start(t)
	return roomtest.Start(t, append(node.Flags(t, lightning.CLN), "--lightning-invite-price-sat=21")...), node
}

func placeOrder(b *roomtest.Browser) (order, invoice string) {
	order = b.Post("/join/buy").Expect(http.StatusSeeOther).Header.Get("Location")
	return order, b.Get(order).Expect(http.StatusOK, "Pay 21 sat", `class="qr"`).Find(`href="lightning:(\w+)"`)
}

// codeIn returns the code of the invite that a page leads to.
func codeIn(page roomtest.Page) string {
	_, code, _ := strings.Cut(page.Expect(http.StatusSeeOther).Header.Get("Location"), "/join?invite=")
	return code
}

func expectOpenInvites(t *testing.T, r *roomtest.Room, want int) {
	t.Helper()
	if invites, err := r.Community.Invites(t.Context(), operator, nil, store.Page{}); err != nil || len(invites) != want {
		t.Errorf("the invites are %+v, %v; want %d", invites, err, want)
	}
}

func TestOnePaymentBuysOneInvite(t *testing.T) {
	r, node := startSelling(t)
	node.HideChannels() // for the longest invoice
	b := r.Browser()
	b.Get("/").Expect(http.StatusOK, "Buy an invite for 21 sat")
	b.Get("/join/buy").Expect(http.StatusOK).Check()
	order, invoice := placeOrder(b)
	if again, _ := placeOrder(b); again != order || node.Issued() != 1 {
		t.Errorf("a second order took the place of an open one")
	}
	expectOpenInvites(t, r, 0)

	// It is paid while no one looks, and sales stop before the buyer is back.
	_, err := node.Pay(invoice)
	must(t, err)
	r.Restart("--mode=restricted")
	r.Browser().Post("/join/buy").Expect(http.StatusNotFound)
	r.Browser().Get("/join/order?invoice=" + invoice).Expect(http.StatusNotFound)
	code := codeIn(b.Get(b.Get("/join/buy").Header.Get("Location")))

	node.SetDown(true)
	r.Restart("--mode=community")
	if again := codeIn(r.Browser().Get(order)); again != code {
		t.Errorf("the order gave %s, and then %s", code, again)
	}
	expectOpenInvites(t, r, 1)
	must(t, r.Community.ClaimInvite(t.Context(), code, roomtest.NewPerson("fern").ID))
	b.Get(order).Expect(http.StatusNotFound, "used up")
	expectOpenInvites(t, r, 0)
	b.Post("/join/buy").Expect(http.StatusServiceUnavailable, "Lightning node")
}

func TestAnOrderThatTheNodeCannotConfirm(t *testing.T) {
	r, node := startSelling(t)
	b := r.Browser()
	order, invoice := placeOrder(b)
	preimage, err := node.Pay(invoice)
	must(t, err)
	node.SetDown(true)
	b.Get(order).Expect(http.StatusOK, "cannot check the payment").Check()
	b.Post(order, "preimage", strings.Repeat("0", 64)).Expect(http.StatusBadRequest, "not the proof")
	must(t, r.Community.CheckInvite(t.Context(), codeIn(b.Post(order, "preimage", fmt.Sprintf(" %x ", preimage)))))

	must(t, r.Community.RevokeInvite(t.Context(), operator, 1))
	b.Post(order, "preimage", fmt.Sprintf("%x", preimage)).Expect(http.StatusNotFound)
}

func TestAnOrderExpires(t *testing.T) {
	r, node := startSelling(t)
	b := r.Browser()
	order, _ := placeOrder(b)
	events := b.Events(b.Get(order).Find(`data-events="(.*?)"`))
	node.Advance(time.Hour)
	_, target := events.Next()
	if page := b.Get(target).Expect(http.StatusOK, "can no longer be paid"); strings.Contains(page.Text, "lightning:") {
		t.Error("an expired invoice is offered")
	}
	b.Get("/join/buy").Expect(http.StatusOK)
}

func TestBuyingAnInviteByL402(t *testing.T) {
	r, node := startSelling(t)
	b := r.Browser()
	preflight := b.Send(http.MethodOptions, "/invite/buy", "").Expect(http.StatusNoContent).Header
	offer := b.Post("/invite/buy").Expect(http.StatusPaymentRequired).Header
	if !strings.Contains(preflight.Get("Access-Control-Allow-Headers"), "Authorization") ||
		offer.Get("Access-Control-Expose-Headers") != "WWW-Authenticate" || node.Issued() != 1 {
		t.Errorf("a page of another origin gets %v, and then %v", preflight, offer)
	}
	challenge, err := l402.ParseChallenge(offer)
	must(t, err)
	collect := func(preimage [32]byte) roomtest.Page {
		return b.Get("/invite/buy", "Authorization", challenge.Authorization(preimage))
	}
	collect([32]byte{}).Expect(http.StatusPaymentRequired)
	preimage, err := node.Pay(challenge.Invoice)
	must(t, err)

	code := collect(preimage).Expect(http.StatusOK).Find(`invite=([\w-]+)`)
	r.Restart()
	collect(preimage).Expect(http.StatusOK, code)
	expectOpenInvites(t, r, 1)
	must(t, r.Community.ClaimInvite(t.Context(), code, roomtest.NewPerson("fern").ID))
	collect(preimage).Expect(http.StatusPaymentRequired)
}

func TestTheRoomChecksItsNode(t *testing.T) {
	t.Parallel()
	r, node := startSelling(t)
	want := func(isOK bool, detail string) {
		t.Helper()
		findings := r.Health.RunAll(t.Context())
		i := slices.IndexFunc(findings, func(f health.Finding) bool { return f.Check == "lightning" })
		if i < 0 || findings[i].OK != isOK || !strings.Contains(findings[i].Detail, detail) {
			t.Errorf("the findings are %+v, want %q", findings, detail)
		}
	}
	want(true, "answers")
	node.SetDown(true)
	want(false, "cannot be reached")
	if n := node.Issued(); n != 0 {
		t.Errorf("the checks made %d invoices", n)
	}
}
