// Package vouch is the room as a third party of macaroons.
package vouch

// A Service discharges tickets.
type Service struct{}
