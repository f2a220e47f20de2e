package website

import (
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/hosts"
	"roomsrv/sse"
)

const (
	// orderCookie leads back to an order whose tab was closed.
	orderCookie       = hosts.CookiePrefix + "order"
	orderCookieMaxAge = 365 * 24 * time.Hour
	// orderInterval is how often the node is asked for a page that waits.
	orderInterval = time.Second
)

var (
	errPayment  = &problem{status: http.StatusPaymentRequired, code: "payment"}
	errNodeDown = &problem{status: http.StatusServiceUnavailable, code: "node_down"}
)

// withTill hides a page in a room without a Lightning node, and tells the visitor
// why a sale failed.
func (s *server) withTill(h handler) handler {
	return func(r *request) error {
		if s.Till == nil {
			return errNotFound
		}
		switch err := h(r); {
		case errors.Is(err, payment.ErrNotForSale) || errors.Is(err, payment.ErrNoOrder):
			return errNotFound
		case errors.Is(err, payment.ErrBusy):
			return errTooMany
		case errors.Is(err, payment.ErrNodeDown):
			return errNodeDown
		default:
			return err
		}
	}
}

// InvitePrice returns what an invite costs, or 0 if none is for sale.
func (v view) InvitePrice() bolt11.Msat {
	if v.r.server.Till == nil {
		return 0
	}
	return v.r.server.Till.InvitePrice()
}

// sellByL402 answers a paid token with its invite, and anything else with a challenge.
func (s *server) sellByL402(r *request) error {
	code, err := s.Till.CollectByToken(r.Context(), r.Header)
	if err == nil {
		return r.json(map[string]string{"status": "successful", "url": s.Site.InviteURL(code)})
	} else if !errors.Is(err, payment.ErrUnpaid) {
		return err
	}
	challenge, err := s.Till.InviteChallenge(r.Context(), r.visitor)
	if err != nil {
		return err
	}
	challenge.AddTo(r.w.Header())
	return errPayment
}

func orderQuery(o payment.Order) string {
	return url.Values{"invoice": {o.Invoice.Text}, "receipt": {o.Receipt}}.Encode()
}

func orderURL(o payment.Order) string { return "/join/order?" + orderQuery(o) }

func (s *server) orderIn(values url.Values) (payment.Order, error) {
	return s.Till.Order(values.Get("invoice"), values.Get("receipt"))
}

// openOrder returns this browser's last order, unless that is known to be over. A
// new one would take the place of what may have been paid.
func (s *server) openOrder(r *request) (payment.Order, bool) {
	cookie, err := r.Cookie(orderCookie)
	if err != nil {
		return payment.Order{}, false
	}
	query, _ := r.unseal(cookie)
	values, _ := url.ParseQuery(query) // what is damaged names no order
	order, err := s.orderIn(values)
	if err != nil {
		return order, false
	}
	_, err = s.Till.Collect(r.Context(), r.visitor, order)
	return order, !isOver(err)
}

func isOver(collecting error) bool {
	return errors.Is(collecting, payment.ErrExpired) || errors.Is(collecting, community.ErrNoInvite)
}

func (s *server) showOffer(r *request) error {
	if order, ok := s.openOrder(r); ok {
		return r.redirect(orderURL(order))
	} else if s.Till.InvitePrice() == 0 {
		return errNotFound
	}
	return r.render("buy", nil)
}

func (s *server) placeOrder(r *request) (err error) {
	order, ok := s.openOrder(r)
	if !ok {
		if order, err = s.Till.NewOrder(r.Context(), r.visitor); err != nil {
			return err
		}
	}
	if err := r.setSealedCookie(orderCookie, orderQuery(order), orderCookieMaxAge); err != nil {
		return err
	}
	return r.redirect(orderURL(order))
}

// showOrder goes on to the invite if the order is paid, and otherwise shows its invoice.
func (s *server) showOrder(r *request) error {
	order, err := s.orderIn(r.Form)
	if err != nil {
		return err
	}
	code, err := s.Till.Collect(r.Context(), r.visitor, order)
	isUnknown := errors.Is(err, payment.ErrNodeDown) || errors.Is(err, payment.ErrBusy)
	if err == nil {
		return r.redirect(s.Site.InviteURL(code))
	} else if !isUnknown && !errors.Is(err, payment.ErrUnpaid) && !errors.Is(err, payment.ErrExpired) {
		return err
	}
	seconds := int(time.Until(order.Invoice.Expires).Seconds())
	return r.render("order", struct {
		payment.Order
		Wallet               template.URL
		QR, URL, Events      string
		Seconds              int
		IsExpired, IsUnknown bool
	}{
		Order: order, Wallet: template.URL("lightning:" + order.Invoice.Text),
		QR:  strings.ToUpper("lightning:" + order.Invoice.Text), // capitals make a smaller code
		URL: s.Site.URL + orderURL(order), Events: "/join/order/wait?" + orderQuery(order),
		Seconds: seconds, IsExpired: seconds <= 0 || errors.Is(err, payment.ErrExpired), IsUnknown: isUnknown,
	})
}

func (s *server) provePayment(r *request) error {
	order, err := s.orderIn(r.Form)
	if err != nil {
		return err
	}
	code, err := s.Till.CollectByPreimage(r.Context(), order, strings.TrimSpace(r.value("preimage")))
	if errors.Is(err, payment.ErrUnpaid) {
		r.status, r.refused = http.StatusBadRequest, &fieldProblem{"preimage", r.locale.T("order.wrong_proof")}
		return s.showOrder(r)
	} else if err != nil {
		return err
	}
	return r.redirect(s.Site.InviteURL(code))
}

// streamOrder tells the order's page to load anew, once it would show something else.
func (s *server) streamOrder(r *request) error {
	order, err := s.orderIn(r.Form)
	if err != nil {
		return err
	}
	return r.stream(s.loginStreams, r.visitor, func(stream *sse.Stream) {
		for tick := time.Tick(orderInterval); ; {
			if _, err := s.Till.Collect(r.Context(), r.visitor, order); err == nil || isOver(err) || time.Now().After(order.Invoice.Expires) {
				_ = stream.Send("redirect", orderURL(order)) // a browser that has gone asks again
				return
			}
			select {
			case <-tick:
			case <-r.Context().Done():
				return
			}
		}
	})
}
