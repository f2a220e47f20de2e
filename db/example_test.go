package db_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"roomsrv/db"
)

// A room's store is room.db in its data directory. This checks a new one, copies
// it, and reads from it.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "room")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	room, err := db.Open(ctx, filepath.Join(dir, "room.db"))
	if err != nil {
		log.Print(err)
		return
	}
	defer room.Close()
	fmt.Println("damage:", room.Check(ctx))
	fmt.Println("copying:", room.Snapshot(ctx, filepath.Join(dir, "copy.db")))

	var mode string
	err = room.Reader().QueryRowContext(ctx, "SELECT mode FROM room").Scan(&mode)
	fmt.Println("mode:", mode, err)
	// Output:
	// damage: <nil>
	// copying: <nil>
	// mode: community <nil>
}
