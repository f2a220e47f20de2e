package website

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"sync"

	"roomsrv/web"
)

// assetTags holds a checksum of each static file, by name. With it in the URL, a
// browser can keep the file for ever.
var assetTags = sync.OnceValue(func() map[string]string {
	tags := map[string]string{}
	files, _ := fs.Glob(web.Files(), "static/*") // embedded files always read
	for _, file := range files {
		content, _ := fs.ReadFile(web.Files(), file)
		tags[path.Base(file)] = fmt.Sprintf("%.6x", sha256.Sum256(content))
	}
	return tags
})

func assetURL(name string) string { return "/static/" + name + "?v=" + assetTags()[name] }

// cacheIfTagged lets the browser keep the answer, if the URL names its present checksum.
func (r *Request) cacheIfTagged(tag string) {
	if r.Value("v") == tag {
		r.Writer.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
}

func serveAsset(r *Request) error {
	name := r.PathValue("file")
	tag, ok := assetTags()[name]
	if !ok {
		return ErrNotFound
	}
	r.cacheIfTagged(tag)
	http.ServeFileFS(r.Writer, r.Request, web.Files(), "static/"+name)
	return nil
}

func (s *Website) servePicture(r *Request) error {
	png, err := s.Community.Picture(r.Context())
	if err == nil {
		r.cacheIfTagged(s.Community.Settings().PictureTag)
		r.Respond("image/png", png)
	}
	return err
}
