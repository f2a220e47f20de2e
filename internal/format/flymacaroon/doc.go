// Package flymacaroon implements Fly.io's macaroon format and its protocol for
// discharging third-party caveats.
//
// Three parties take part:
//
//   - The [FirstParty] mints a token that is good only together with a
//     discharge, and verifies the pair. The token carries a ticket, sealed
//     under a [Key] that the first and the third party share.
//   - The holder's [Client] posts the ticket to the third party and adds the
//     discharge that it gets to its [Header].
//   - The third party reads the [Request], calls [OpenTicket], decides, and
//     puts the result of [Ticket.Discharge] in a [Response].
//
// The package understands validity windows, third-party caveats, a ticket's
// maximum life and its own [AttestationType]. Any other caveat is carried
// unchanged by the client, and refused by whoever would have to clear it.
package flymacaroon
