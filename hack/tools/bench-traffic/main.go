// The benchmark's client and backend, for the traffic that wrk and nginx cannot make or check.
package main

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"runtime/debug"
	"time"
)

var (
	address     = flag.String("address", "", "where to connect or listen")
	path        = flag.String("path", "/", "what to ask for")
	protocol    = flag.String("protocol", "http1", "http1, h2c or grpc")
	secure      = flag.Bool("tls", false, "use TLS, for http1")
	reconnect   = flag.Bool("reconnect", false, "open a connection for each request, for http1")
	connections = flag.Int("connections", 1, "how many to open")
	streams     = flag.Int("streams", 1, "requests in flight on each connection")
	duration    = flag.Duration("duration", time.Second, "how long to send")
	rate        = flag.Int("rate", 0, "requests a second; 0 sends as fast as replies come")
	requestFile = flag.String("request", "", "a file with the body of each request")
	replyFile   = flag.String("reply", "", "a file with the body of each reply")

	requestBody, replyBody []byte
)

// Large enough that flow control never holds a request up.
const windowBytes = 16 << 20

func main() {
	log.SetFlags(0)
	flag.Parse()
	// A collection here would count as the proxy's latency, so have few.
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(256 << 20)
	requestBody, replyBody = readBody(*requestFile), readBody(*replyFile)
	commands := map[string]func(){"load": load, "hold": hold, "serve": serve}
	command, known := commands[flag.Arg(0)]
	if !known {
		log.Fatal("Usage: bench-traffic [flags] load|hold|serve")
	}
	command()
}

func readBody(file string) []byte {
	if file == "" {
		return nil
	}
	body, err := os.ReadFile(file)
	must(err)
	return body
}

// One failure ends the run.
func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Reads a body to its end, and compares every byte.
func expectBody(body io.Reader, want, scratch []byte) error {
	for offset := 0; ; {
		count, err := body.Read(scratch)
		if !bytes.HasPrefix(want[offset:], scratch[:count]) {
			return fmt.Errorf("a body is wrong after byte %d", offset)
		}
		offset += count
		if err == io.EOF && offset == len(want) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("a body ended at byte %d of %d: %w", offset, len(want), err)
		}
	}
}

func scratchFor(body []byte) []byte {
	return make([]byte, min(len(body)+1, 256<<10))
}
