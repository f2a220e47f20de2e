package server

import (
	"context"
	"net"
	"net/http"
	"strings"

	"github.com/coder/websocket"
)

// takeWebSockets hands WebSockets at the site's root to the room, for apps that
// run in a browser.
func (s *Server) takeWebSockets(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" || !strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
			next.ServeHTTP(w, r)
			return
		}
		// Any origin may connect: it is the secret handshake that proves who it is,
		// and no cookie counts.
		ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
		if err != nil {
			return // Accept has answered
		}
		conn := websocket.NetConn(context.WithoutCancel(r.Context()), ws, websocket.MessageBinary)
		s.Room.Accept(wsConn{conn, ws}, r.RemoteAddr)
	})
}

// wsConn is a WebSocket whose Close does not wait for the peer's. Box stream has
// its own goodbye.
type wsConn struct {
	net.Conn
	ws *websocket.Conn
}

func (c wsConn) Close() error {
	err := c.ws.CloseNow()
	_ = c.Conn.Close() // only stops its timers, by now
	return err
}
