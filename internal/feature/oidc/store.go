package oidc

import (
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A grant is one sign-in of a member to an app, with the code and the tokens that
// belong to it. Deleting its row ends them all, and queues a back-channel logout.
//
// A removal, a lowered role and an ended session delete the row through the foreign key
// and the triggers of oidc_grants, so they also work from a command in another process.
type grant struct {
	seq      int64
	sid      string
	member   ssb.ID
	subject  string
	session  int64 // the Seq of the browser's session with the room
	client   string
	scopes   oidc.SpaceDelimitedArray
	authTime time.Time
	created  time.Time
	lastUsed time.Time // when its newest tokens were issued; zero while it is only a code

	redirectURI, nonce, codeChallenge string

	accessScopes oidc.SpaceDelimitedArray // a refresh may ask for fewer than were granted
	refreshHash  []byte
}

const selectGrant = `SELECT seq, sid, member, subject, session, client, scopes, auth_time, created, last_used,
	redirect_uri, nonce, code_challenge, access_scopes, refresh_hash FROM oidc_grants `

func grantColumns(g *grant) []any {
	return []any{
		&g.seq, &g.sid, &g.member, &g.subject, &g.session, &g.client, &g.scopes, &g.authTime, &g.created, &g.lastUsed,
		&g.redirectURI, &g.nonce, &g.codeChallenge, &g.accessScopes, &g.refreshHash,
	}
}

func grantByCode(tx store.Tx, client string, hash []byte) (grant, error) {
	return store.One(tx, grantColumns, selectGrant+"WHERE code_hash = ? AND client = ?", hash, client)
}

func grantByFamily(tx store.Tx, client string, hash []byte) (grant, error) {
	return store.One(tx, grantColumns, selectGrant+"WHERE family_hash = ? AND client = ?", hash, client)
}

func grantByAccessToken(tx store.Tx, hash []byte) (grant, error) {
	return store.One(tx, grantColumns, selectGrant+"WHERE access_hash = ?", hash)
}

func grantBySID(tx store.Tx, sid string) (grant, error) {
	return store.One(tx, grantColumns, selectGrant+"WHERE sid = ?", sid)
}

// addGrant stores g as a code, and deletes the codes that have expired or are too many.
func addGrant(tx store.Tx, g grant, leastRole store.Role, codeHash []byte) error {
	err := tx.Exec("DELETE FROM oidc_grants WHERE last_used IS NULL AND created <= ?", g.created.Add(-codeTTL))
	if err != nil {
		return err
	}
	err = tx.Exec(`DELETE FROM oidc_grants WHERE seq IN (SELECT seq FROM oidc_grants
		WHERE member = ? AND client = ? AND last_used IS NULL ORDER BY seq DESC LIMIT -1 OFFSET ?)`,
		g.member, g.client, maxCodes-1)
	if err != nil {
		return err
	}
	return tx.Exec(`INSERT INTO oidc_grants (sid, member, subject, session, client, least_role, scopes, auth_time,
		created, code_hash, redirect_uri, nonce, code_challenge) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		g.sid, g.member, g.subject, g.session, g.client, leastRole, g.scopes, g.authTime,
		g.created, codeHash, g.redirectURI, g.nonce, g.codeChallenge)
}

// trimGrants makes space for one more redeemed grant of a member at a client.
func trimGrants(tx store.Tx, g grant) error {
	err := tx.Exec(`DELETE FROM oidc_grants WHERE seq IN (SELECT seq FROM oidc_grants
		WHERE member = ? AND client = ? AND last_used IS NOT NULL ORDER BY last_used DESC, seq DESC LIMIT -1 OFFSET ?)`,
		g.member, g.client, maxGrants-1)
	if err != nil {
		return err
	}
	// Only a redeemed grant leads to a logout, so this is also where their queue is bounded.
	return tx.Exec(`DELETE FROM oidc_logouts WHERE seq IN (SELECT seq FROM oidc_logouts
		WHERE subject = ? AND client = ? ORDER BY seq DESC LIMIT -1 OFFSET ?)`,
		g.subject, g.client, maxLogouts-maxGrants)
}

// setTokens replaces the tokens of g.
func setTokens(tx store.Tx, g grant, accessHash, familyHash []byte) error {
	return tx.ExecOne(`UPDATE oidc_grants SET last_used = ?, access_hash = ?, access_scopes = ?, family_hash = ?,
		refresh_hash = ? WHERE seq = ?`, g.lastUsed, accessHash, g.accessScopes, familyHash, g.refreshHash, g.seq)
}

func clearAccessToken(tx store.Tx, client string, hash []byte) error {
	return tx.Exec("UPDATE oidc_grants SET access_hash = NULL WHERE access_hash = ? AND client = ?", hash, client)
}

func clearTokens(tx store.Tx, client string, familyHash []byte) error {
	return tx.Exec(`UPDATE oidc_grants SET access_hash = NULL, family_hash = NULL, refresh_hash = NULL
		WHERE family_hash = ? AND client = ?`, familyHash, client)
}

func deleteGrant(tx store.Tx, seq int64) error {
	return tx.Exec("DELETE FROM oidc_grants WHERE seq = ?", seq)
}

func deleteGrantsOfMember(tx store.Tx, member ssb.ID) error {
	return tx.Exec("DELETE FROM oidc_grants WHERE member = ?", member)
}

func deleteGrantsAtClient(tx store.Tx, member ssb.ID, client string) error {
	return tx.Exec("DELETE FROM oidc_grants WHERE member = ? AND client = ?", member, client)
}

// storedClients returns the clients that have a grant or a logout.
func storedClients(tx store.Tx) ([]string, error) {
	return store.All(tx, store.Column[string], "SELECT client FROM oidc_grants UNION SELECT client FROM oidc_logouts")
}

func deleteClient(tx store.Tx, client string) error {
	if err := tx.Exec("DELETE FROM oidc_grants WHERE client = ?", client); err != nil {
		return err
	}
	return tx.Exec("DELETE FROM oidc_logouts WHERE client = ?", client)
}

// setLeastRole records the role that a client asks for, and ends the grants of those below it.
func setLeastRole(tx store.Tx, client string, role store.Role) error {
	err := tx.Exec("UPDATE oidc_grants SET least_role = ?2 WHERE client = ?1 AND least_role != ?2", client, role)
	if err != nil {
		return err
	}
	return tx.Exec(`DELETE FROM oidc_grants
		WHERE client = ? AND least_role > (SELECT role FROM members WHERE key = member)`, client)
}

// A usage says when a member last got tokens for a client.
type usage struct {
	client string
	last   time.Time
}

func usageOf(tx store.Tx, member ssb.ID) ([]usage, error) {
	columns := func(u *usage) []any { return []any{&u.client, &u.last} }
	return store.All(tx, columns, `SELECT client, max(last_used) FROM oidc_grants
		WHERE member = ? AND last_used IS NOT NULL GROUP BY client ORDER BY 2 DESC, 1`, member)
}

// A logout is a back-channel logout that is still to be sent.
type logout struct {
	seq                  int64
	client, subject, sid string
	tries                int
}

// dueLogouts returns, for each client, the few logouts that have waited longest.
func dueLogouts(tx store.Tx, now time.Time) ([]logout, error) {
	columns := func(l *logout) []any { return []any{&l.seq, &l.client, &l.subject, &l.sid, &l.tries} }
	return store.All(tx, columns, `SELECT seq, client, subject, sid, tries FROM
		(SELECT *, row_number() OVER (PARTITION BY client ORDER BY due, seq) AS n FROM oidc_logouts WHERE due <= ?)
		WHERE n <= ?`, now, logoutsAtOnce)
}

func postponeLogout(tx store.Tx, seq int64, due time.Time) error {
	return tx.Exec("UPDATE oidc_logouts SET tries = tries + 1, due = ? WHERE seq = ?", due, seq)
}

func deleteLogout(tx store.Tx, seq int64) error {
	return tx.Exec("DELETE FROM oidc_logouts WHERE seq = ?", seq)
}
