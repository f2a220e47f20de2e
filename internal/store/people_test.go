package store

import (
	"crypto/sha256"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"roomsrv/ssb"
)

func TestTheMigrationGivesEveryMemberAUsernameOfTheirOwn(t *testing.T) {
	const members = 5000 // enough that usernames picked at random would collide
	firstFormat, err := os.ReadFile("../../db/migrations/0001_room.sql")
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "room.db")
	old, err := sql.Open("sqlite", path)
	if err != nil {
		t.Fatal(err)
	}
	_, err = old.ExecContext(t.Context(), fmt.Sprintf(`BEGIN; %s
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO members (key, role, joined) SELECT randomblob(32), 1, 0 FROM n;
		PRAGMA application_id = 0x726f6f6d; PRAGMA user_version = 1; COMMIT`, firstFormat, members))
	old.Close()
	if err != nil {
		t.Fatal(err)
	}

	s, err := Open(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	n, err := One(s.View(t.Context()), Column[int], `SELECT count(DISTINCT username) FROM people JOIN members USING (key)
		WHERE username GLOB '[a-z]*[a-z]-[a-z0-9][a-z0-9][a-z0-9][a-z0-9]' AND search = username`)
	if n != members || err != nil {
		t.Errorf("%d good usernames, %v", n, err)
	}
}

// BenchmarkMembers reads the first page of several lists, among 50,000 members who each
// have a name and an alias.
func BenchmarkMembers(b *testing.B) {
	s, err := Open(b.Context(), filepath.Join(b.TempDir(), "room.db"))
	if err != nil {
		b.Fatal(err)
	}
	defer s.Close()
	err = s.Update(b.Context(), func(tx Tx) error {
		for i := range 50_000 {
			person := Person{PersonID: fmt.Sprint(i), Name: fmt.Sprint("Zoë Ødegård ", i), Username: fmt.Sprint("wren-", i)}
			id := ssb.ID(sha256.Sum256([]byte(person.Name)))
			if err := tx.AddMember(Member{ID: id, Person: person, Role: RoleMember, Joined: time.Now()}); err != nil {
				return err
			}
			if err := tx.AddAlias(Alias{Name: fmt.Sprint("alias-", i), Member: id, Created: time.Now()}); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		b.Fatal(err)
	}
	for name, filter := range map[string]MemberFilter{
		"newest":            {},
		"search finds all":  {Search: "ØDEG"},
		"search finds none": {Search: "nobody"},
		"search by alias":   {Search: "alias"},
		"search by ID":      {Search: "@AbCd"},
		"by last seen":      {Order: SeenFirst},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := s.View(b.Context()).Members(filter, Page{Limit: 50}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
