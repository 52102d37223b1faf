// Dex's own server on memory storage. Its command would also compile the SQL, etcd and Kubernetes stores.
//
// Usage: dex ADDRESS CLIENT_ID CLIENT_SECRET REDIRECT_URI
package main

import (
	"context"
	"log"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/dexidp/dex/server"
	"github.com/dexidp/dex/server/signer"
	"github.com/dexidp/dex/server/tokens"
	"github.com/dexidp/dex/storage"
	"github.com/dexidp/dex/storage/memory"
)

func main() {
	address, ctx, logger := os.Args[1], context.Background(), slog.Default()
	client := storage.Client{ID: os.Args[2], Secret: os.Args[3], RedirectURIs: os.Args[4:]}
	store := storage.WithStaticClients(memory.New(logger), []storage.Client{client})
	// This connector logs in a fixed user, with no form.
	store = storage.WithStaticConnectors(store, []storage.Connector{{ID: "mock", Type: "mockCallback", Name: "Mock"}})

	const lifetime = 10 * time.Minute
	keys, err := (&signer.LocalConfig{KeysRotationPeriod: "6h"}).Open(ctx, store, lifetime, time.Now, logger)
	if err != nil {
		log.Fatal(err)
	}
	dex, err := server.NewServer(ctx, server.Config{
		Issuer:             "http://" + address,
		Storage:            store,
		Signer:             keys,
		Logger:             logger,
		AllowedGrantTypes:  []string{"authorization_code", "refresh_token"},
		SkipApprovalScreen: true,
		IDTokensValidFor:   lifetime,
		RefreshTokenPolicy: tokens.NewRefreshStrategy(true, 0, 0, 0, time.Now),
	})
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe(address, dex))
}
