package jsonrpc

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
)

// A param is a field of a method's struct of parameters, which is tagged
// `param:"name"`, or `param:"name?"` if it may be left out.
type param struct {
	name     string
	optional bool
	index    []int
}

func paramsOf(t reflect.Type) []param {
	var params []param
	for _, field := range reflect.VisibleFields(t) {
		if tag, ok := field.Tag.Lookup("param"); ok {
			name, optional := strings.CutSuffix(tag, "?")
			params = append(params, param{name, optional, field.Index})
		}
	}
	return params
}

// arguments are the parameters of one call. The terms are made from the decoded
// values and never from the JSON, so that a token's checks see exactly what the
// operation gets, however the caller spelled it.
type arguments struct {
	value any // the method's struct
	terms map[string]biscuit.Term
}

// readParams decodes the parameters. With an error, it still returns the terms of
// those that were good.
func (m method) readParams(raw json.RawMessage) (arguments, error) {
	var given map[string]json.RawMessage
	if raw != nil && json.Unmarshal(raw, &given) != nil && json.Unmarshal(raw, new([]noValue)) != nil {
		return arguments{}, errParams.because("parameters go by name, in an object")
	}
	value, terms := reflect.New(m.paramsType).Elem(), map[string]biscuit.Term{}
	var errs []error
	for _, p := range m.params {
		field, text := value.FieldByIndex(p.index), given[p.name]
		delete(given, p.name)
		if isNull(text) {
			if !p.optional {
				errs = append(errs, badParam(p.name, errors.New("it is missing")))
			}
		} else if err := json.Unmarshal(text, field.Addr().Interface()); err != nil {
			errs = append(errs, badParam(p.name, err))
		} else {
			terms[p.name] = termOf(reflect.Indirect(field))
		}
	}
	if len(given) > 0 { // a misspelt name explains a missing one, and so comes first
		unknown := slices.Min(slices.Collect(maps.Keys(given)))
		return arguments{terms: terms}, errParams.because("%s has no parameter %.40q", m.name, unknown)
	}
	if len(errs) > 0 {
		return arguments{terms: terms}, errs[0]
	}
	return arguments{value.Interface(), terms}, nil
}

// noValue never decodes. A list of it is an empty array, which many clients send
// for no parameters.
type noValue struct{}

func (noValue) UnmarshalJSON([]byte) error { return errors.ErrUnsupported }

func badParam(name string, err error) error {
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		switch mismatch.Type.Kind() {
		case reflect.Int, reflect.Int64:
			err = errors.New("want a whole number")
		default:
			err = errors.New("want a string")
		}
	}
	f := errParams.because("%s: %v", name, err)
	f.Data.Field = name
	return f
}

func termOf(v reflect.Value) biscuit.Term {
	if s, ok := reflect.TypeAssert[fmt.Stringer](v); ok {
		return biscuit.String(s.String())
	} else if v.CanInt() {
		return biscuit.Integer(v.Int())
	}
	return biscuit.String(v.String())
}

// A role is a member's, and so never guest.
type role struct{ store.Role }

func (r *role) UnmarshalText(text []byte) (err error) {
	r.Role, err = community.ParseRole(string(text))
	if r.Role == store.RoleGuest {
		return community.ErrBadRole
	}
	return err
}

// An alias is in lower case, as the room keeps it.
type alias string

func (a *alias) UnmarshalText(text []byte) error {
	*a = alias(strings.ToLower(string(text)))
	return nil
}

// A trimmed text has no space around it, as the room keeps a name.
type trimmed string

func (t *trimmed) UnmarshalText(text []byte) error {
	*t = trimmed(strings.TrimSpace(string(text)))
	return nil
}

// A languageTag is in the canonical form, as the room keeps it.
type languageTag string

func (l *languageTag) UnmarshalText(text []byte) error {
	tag, err := language.Parse(string(text))
	if err != nil {
		return community.ErrBadLanguage
	}
	*l = languageTag(tag.String())
	return nil
}

// seconds is a time span, given as their number or as text such as "72h".
type seconds int64

func (s *seconds) UnmarshalJSON(raw []byte) error {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		text = string(raw) + "s"
	}
	d, err := config.ParseDuration(text)
	*s = seconds(d / time.Second)
	if err != nil || *s < 1 {
		return errors.New(`want a number of seconds, or a time span such as "72h" or "30d"`)
	}
	return nil
}

// paging picks a part of a list, which runs from the newest row to the oldest.
type paging struct {
	Before int64 `param:"before?"`
	Limit  *int  `param:"limit?"`
}

// list loads the page that p asks for.
func list[T any](p paging, load func(store.Page) ([]T, error)) ([]T, error) {
	page := store.Page{Before: p.Before, Limit: maxRows}
	if p.Limit != nil {
		page.Limit = *p.Limit
	}
	if page.Limit < 1 || page.Limit > maxRows {
		return nil, badParam("limit", fmt.Errorf("want a number from 1 to %d", maxRows))
	}
	return load(page)
}
