package main

import (
	"crypto/tls"
	"errors"
	_ "unsafe"
)

const serverName = "shop.example.com"

// Only the client can hold every proxy to one TLS 1.3 cipher, and Go has no setting for it.
//
//go:linkname offeredCiphers crypto/tls.defaultCipherSuitesTLS13
var offeredCiphers []uint16

//go:linkname offeredCiphersWithoutAES crypto/tls.defaultCipherSuitesTLS13NoAES
var offeredCiphersWithoutAES []uint16

func init() {
	offeredCiphers = []uint16{tls.TLS_AES_128_GCM_SHA256}
	offeredCiphersWithoutAES = offeredCiphers
}

// Asks for session tickets, as most clients do, and never uses one.
type forgetfulCache struct{}

func (forgetfulCache) Get(string) (*tls.ClientSessionState, bool) { return nil, false }
func (forgetfulCache) Put(string, *tls.ClientSessionState)        {}

var tlsConfig = &tls.Config{
	ServerName:         serverName,
	MinVersion:         tls.VersionTLS13,
	CurvePreferences:   []tls.CurveID{tls.X25519},
	NextProtos:         []string{"http/1.1"},
	ClientSessionCache: forgetfulCache{},
	// The certificate is the benchmark's own, and checking its chain would only slow the client.
	InsecureSkipVerify: true,
	VerifyConnection: func(state tls.ConnectionState) error {
		if state.DidResume || state.CipherSuite != tls.TLS_AES_128_GCM_SHA256 {
			return errors.New("a handshake was resumed or chose another cipher")
		}
		return nil
	},
}
