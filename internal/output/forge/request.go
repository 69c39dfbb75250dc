package forge

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"strings"
)

// A restAPI is the REST interface of GitHub or GitLab.
type restAPI struct {
	client *http.Client
	// base is the URL that each path is appended to. It does not end in a slash.
	base string
	// header is sent with every request.
	header http.Header
}

func newRESTAPI(t Target, header http.Header) restAPI {
	return restAPI{client: t.client(), base: strings.TrimSuffix(t.API, "/"), header: header}
}

// call sends a request, decodes the JSON reply into answer, and returns the reply's header.
// If text is not empty, it is sent as the body of a comment, which both services take in the same form.
func (api restAPI) call(ctx context.Context, method, path, text string, answer any) (http.Header, error) {
	var content io.Reader
	if text != "" {
		encoded, _ := json.Marshal(map[string]string{"body": text}) // any string can be encoded
		content = bytes.NewReader(encoded)
	}
	request, err := http.NewRequestWithContext(ctx, method, api.base+path, content)
	if err != nil {
		return nil, err
	}
	maps.Copy(request.Header, api.header)
	if content != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	reply, err := api.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	return reply.Header, json.NewDecoder(reply.Body).Decode(answer)
}
