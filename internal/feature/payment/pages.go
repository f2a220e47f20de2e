package payment

import (
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/website"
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
	errPayment  = &website.Error{Status: http.StatusPaymentRequired, Code: "payment"}
	errNodeDown = &website.Error{Status: http.StatusServiceUnavailable, Code: "node_down"}
)

type pages struct {
	*website.Website
	seller *Seller // nil without a Lightning node
}

func (s *pages) offerOnHomePage(r *website.Request) ([]byte, error) {
	if s.seller == nil || s.seller.InvitePrice() == 0 {
		return nil, nil
	}
	return r.Execute("payment/buy", "offer", s.seller.InvitePrice())
}

// withSeller hides a page in a room without a Lightning node, and tells the visitor
// why a sale failed.
func (s *pages) withSeller(h website.Handler) website.Handler {
	return func(r *website.Request) error {
		if s.seller == nil {
			return website.ErrNotFound
		}
		err := h(r)
		switch {
		case errors.Is(err, ErrNotForSale) || errors.Is(err, ErrNoOrder):
			return website.ErrNotFound
		case errors.Is(err, ErrBusy):
			return website.ErrTooMany
		case errors.Is(err, ErrNodeDown):
			return errNodeDown
		default:
			return err
		}
	}
}

// sellByL402 answers a paid token with its invite, and anything else with a challenge.
func (s *pages) sellByL402(r *website.Request) error {
	code, err := s.seller.CollectByToken(r.Context(), r.Header)
	if err == nil {
		return r.JSON(map[string]string{"status": "successful", "url": s.Site.InviteURL(code)})
	} else if !errors.Is(err, ErrUnpaid) {
		return err
	}
	challenge, err := s.seller.InviteChallenge(r.Context(), r.LimitKey)
	if err != nil {
		return err
	}
	challenge.AddTo(r.Writer.Header())
	r.Writer.Header().Set("Access-Control-Expose-Headers", "WWW-Authenticate")
	return errPayment
}

// allowL402Clients answers the preflight of a page of another origin.
func allowL402Clients(r *website.Request) error {
	r.Writer.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
	r.Writer.WriteHeader(http.StatusNoContent)
	return nil
}

func orderQuery(o Order) string {
	return url.Values{"invoice": {o.Invoice.Text}, "receipt": {o.Receipt}}.Encode()
}

func orderURL(o Order) string { return "/join/order?" + orderQuery(o) }

func (s *pages) orderIn(values url.Values) (Order, error) {
	return s.seller.Order(values.Get("invoice"), values.Get("receipt"))
}

// openOrder returns this browser's last order, unless that is known to be over. A
// new one would take the place of what may have been paid.
func (s *pages) openOrder(r *website.Request) (Order, bool) {
	cookie, err := r.Cookie(orderCookie)
	if err != nil {
		return Order{}, false
	}
	query, _ := r.Unseal(cookie)
	values, _ := url.ParseQuery(query) // what is damaged names no order
	order, err := s.orderIn(values)
	if err != nil {
		return order, false
	}
	_, err = s.seller.Collect(r.Context(), r.LimitKey, order)
	return order, !isOver(err)
}

func isOver(collecting error) bool {
	return errors.Is(collecting, ErrExpired) || errors.Is(collecting, community.ErrNoInvite)
}

func (s *pages) showOffer(r *website.Request) error {
	if order, ok := s.openOrder(r); ok {
		return r.Redirect(orderURL(order))
	} else if s.seller.InvitePrice() == 0 {
		return website.ErrNotFound
	}
	return r.Render("payment/buy", s.seller.InvitePrice())
}

func (s *pages) placeOrder(r *website.Request) (err error) {
	order, ok := s.openOrder(r)
	if !ok {
		order, err = s.seller.NewOrder(r.Context(), r.LimitKey)
		if err != nil {
			return err
		}
	}
	// An invoice with many route hints may not fit. The order's link then leads back alone.
	_ = r.SetSealedCookie(orderCookie, orderQuery(order), orderCookieMaxAge)
	return r.Redirect(orderURL(order))
}

// showOrder goes on to the invite if the order is paid, and otherwise shows its invoice.
func (s *pages) showOrder(r *website.Request) error {
	order, err := s.orderIn(r.Form)
	if err != nil {
		return err
	}
	code, err := s.seller.Collect(r.Context(), r.LimitKey, order)
	isUnknown := errors.Is(err, ErrNodeDown) || errors.Is(err, ErrBusy)
	if err == nil {
		return r.Redirect(s.Site.InviteURL(code))
	} else if !isUnknown && !errors.Is(err, ErrUnpaid) && !errors.Is(err, ErrExpired) {
		return err
	}
	seconds := int(time.Until(order.Invoice.Expires).Seconds())
	return r.Render("payment/order", struct {
		Order
		Wallet               template.URL
		QR, URL, Events      string
		Seconds              int
		IsExpired, IsUnknown bool
	}{
		Order: order, Wallet: template.URL("lightning:" + order.Invoice.Text),
		QR:  strings.ToUpper("lightning:" + order.Invoice.Text), // capitals make a smaller code
		URL: s.Site.URL + orderURL(order), Events: "/join/order/wait?" + orderQuery(order),
		Seconds: seconds, IsExpired: seconds <= 0 || errors.Is(err, ErrExpired), IsUnknown: isUnknown,
	})
}

func (s *pages) provePayment(r *website.Request) error {
	order, err := s.orderIn(r.Form)
	if err != nil {
		return err
	}
	code, err := s.seller.CollectByPreimage(r.Context(), order, strings.TrimSpace(r.Value("preimage")))
	if errors.Is(err, ErrUnpaid) {
		r.Status, r.FieldError = http.StatusBadRequest, &website.FieldError{Field: "preimage", Text: r.T("order.wrong_proof")}
		return s.showOrder(r)
	} else if err != nil {
		return err
	}
	return r.Redirect(s.Site.InviteURL(code))
}

// streamOrder tells the order's page to load anew, once it would show something else.
func (s *pages) streamOrder(r *website.Request) error {
	order, err := s.orderIn(r.Form)
	if err != nil {
		return err
	}
	return r.Stream(func(stream *sse.Stream) {
		for tick := time.Tick(orderInterval); ; {
			_, err := s.seller.Collect(r.Context(), r.LimitKey, order)
			if err == nil || isOver(err) || time.Now().After(order.Invoice.Expires) {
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
