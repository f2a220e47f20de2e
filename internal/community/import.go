package community

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

var roomImport = LastingAction("room.import")

// An ImportReport says what an import brought.
type ImportReport struct {
	ID                                                  ssb.ID
	Settings                                            store.Settings
	Members, Passwords, Aliases, Bans, Invites, Notices int
	// Notes name all that go-ssb-room allows and that could not come as it was.
	Notes []string
}

// Import fills a new room with what one of go-ssb-room held. A row that
// go-ssb-room cannot have written is an error, and then nothing is stored.
func (c *Community) Import(ctx context.Context, actor Actor, old *store.OldRoom) (ImportReport, error) {
	im := importer{old: old, members: map[string]store.Member{}, report: ImportReport{ID: c.config.ID}}
	err := c.Update(ctx, actor, Administer, func(o *Op) error {
		im.Op = o
		steps := []func() error{
			im.importSettings, im.importBans, im.importMembers, im.importAliases, im.importInvites, im.importNotices,
		}
		for _, step := range steps {
			if err := step(); err != nil {
				return err
			}
		}
		return o.Record(roomImport, nil, "go-ssb-room")
	})
	return im.report, err
}

type importer struct {
	*Op
	old     *store.OldRoom
	members map[string]store.Member // those who came, by their ID as it was spelled
	report  ImportReport
}

func (im *importer) note(format string, args ...any) {
	im.report.Notes = append(im.report.Notes, fmt.Sprintf(format, args...))
}

func (im *importer) importSettings() error {
	s := &im.report.Settings
	if im.old.Mode < 1 || im.old.Mode > len(Modes) {
		return fmt.Errorf("the privacy mode is %d, and not 1, 2 or 3", im.old.Mode)
	}
	s.Mode, s.AliasStyle = Modes[im.old.Mode-1], store.AliasPath
	if im.old.Subdomains {
		s.AliasStyle = store.AliasSubdomain
	}
	s.Language, _, _ = strings.Cut(im.old.Language, "-")
	if !slices.Contains(Languages, s.Language) {
		s.Language = Languages[0]
		im.note("the pages do not exist in the language %q, so the room's language is %s", im.old.Language, s.Language)
	}
	return im.SetSettings(*s)
}

func (im *importer) importBans() error {
	for _, ban := range im.old.Bans {
		id, err := ssb.ParseID(ban.ID)
		if err != nil {
			return fmt.Errorf("a ban: %w", err)
		}
		reason := strings.Join(strings.FieldsFunc(strings.ToValidUTF8(ban.Comment, "?"), unicode.IsControl), " ")
		if err := im.SetBan(store.Ban{ID: id, Reason: reason, Created: ban.Created}); err != nil {
			return err
		}
		im.report.Bans++
	}
	return nil
}

func (im *importer) importMembers() error {
	for _, old := range im.old.Members {
		id, err := ssb.ParseID(old.ID)
		if err != nil {
			return fmt.Errorf("a member: %w", err)
		}
		if old.Role < member || old.Role > admin {
			return fmt.Errorf("the member %s has %s, and not 1, 2 or 3", id, old.Role)
		}
		_, banned, err := im.RoleAndBan(id)
		switch {
		case err != nil:
			return err
		case banned:
			im.note("the member %s was also banned, and is now only banned", id)
			continue
		case id == im.report.ID:
			im.note("the room's own ID was a member, and is left out")
			continue
		}
		m := store.Member{ID: id, Role: old.Role, Joined: im.Now}
		if err := im.addMember(m); err != nil {
			return fmt.Errorf("the member %s: %w", id, err)
		}
		im.members[old.ID] = m
		im.report.Members++
		if old.Password != "" {
			if err := im.SetPassword(id, old.Password); err != nil {
				return err
			}
			im.report.Passwords++
		}
	}
	return nil
}

// importAliases keeps even those that could not be registered today, such as www:
// their links are out in the world.
func (im *importer) importAliases() error {
	for _, old := range im.old.Aliases {
		holder, ok := im.members[old.Member]
		if !ok {
			im.note("the alias %q is left out: its holder is not a member", old.Name)
			continue
		}
		if len(old.Signature) != len(ssb.Signature{}) {
			return fmt.Errorf("the signature of the alias %q has %d bytes", old.Name, len(old.Signature))
		}
		alias := store.Alias{Name: old.Name, Member: holder.ID, Signature: ssb.Signature(old.Signature), Created: im.Now}
		if !holder.ID.Verify(AliasText(im.report.ID, holder.ID, alias.Name), alias.Signature) {
			im.note("the alias %q was not signed for this room's key, so apps will refuse it", alias.Name)
		}
		if err := im.AddAlias(alias); err != nil {
			return err
		}
		im.report.Aliases++
	}
	return nil
}

func (im *importer) importInvites() error {
	for _, old := range im.old.Invites {
		hash, err := hex.DecodeString(old.Hash)
		if err != nil || len(hash) != sha256.Size {
			return fmt.Errorf("an invite's hash, %.70q, is not SHA-256 in hex", old.Hash)
		}
		creator, ok := im.members[old.Creator]
		if !ok {
			im.note("an invite of %s is left out: its maker is not a member", old.Created.Format("2006-01-02"))
			continue
		}
		invite := store.Invite{Note: "from go-ssb-room", Uses: 1, Created: old.Created}
		// One whose maker may not invite in this mode works on as the operator's.
		if Invite.Allows(creator.Role, im.report.Settings.Mode) {
			invite.Creator = &creator.ID
		}
		if _, err := im.AddInvite(hash, invite); err != nil {
			return err
		}
		im.report.Invites++
	}
	return nil
}

// importNotices keeps their numbers, which are in links.
func (im *importer) importNotices() error {
	kinds := map[string]string{}
	for kind, pin := range NoticePins {
		kinds[pin] = kind
	}
	brought := map[[2]string]bool{}
	for _, old := range im.old.Notices {
		n, err := cleanNotice(store.Notice{
			Seq: old.Seq, Kind: kinds[old.Pin], Language: old.Language, Title: old.Title, Content: old.Content, Updated: im.Now,
		})
		version := [2]string{n.Kind, n.Language}
		switch {
		case n.Kind == "":
			im.note("the notice %q is left out: no page linked to it", old.Title)
		case err != nil:
			im.note("the notice %q (%q) is left out: %v", old.Title, old.Language, err)
		case brought[version]:
			im.note("the notice %q is left out: there is another %s in %s", old.Title, n.Kind, n.Language)
		default:
			if err := im.SetNotice(n); err != nil {
				return err
			}
			brought[version] = true
			im.report.Notices++
		}
	}
	return nil
}
