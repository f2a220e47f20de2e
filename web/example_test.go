package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"roomsrv/web"
)

// Another service of the community can take on the room's look, by serving its
// stylesheet.
func Example() {
	mux := http.NewServeMux()
	mux.Handle("GET /static/", http.FileServerFS(web.Files()))

	response := httptest.NewRecorder()
	mux.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/static/style.css", nil))
	fmt.Println(response.Code, response.Header().Get("Content-Type"))
	// Output: 200 text/css; charset=utf-8
}
