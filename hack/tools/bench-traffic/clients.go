package main

import (
	"bufio"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	health "google.golang.org/grpc/health/grpc_health_v1"
)

// Makes one request and checks its whole reply.
type call func() error

// One call for each stream of each connection.
func openCalls() []call {
	open, known := map[string]func() call{"http1": openHTTP1, "h2c": openH2C, "grpc": openGRPC}[*protocol]
	if !known {
		must(fmt.Errorf("unknown protocol %q", *protocol))
	}
	var calls []call
	for range *connections {
		connection := open()
		for range *streams {
			calls = append(calls, connection)
		}
	}
	return calls
}

func expectReply(reply *http.Response, scratch []byte) error {
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return fmt.Errorf("a reply has status %s", reply.Status)
	}
	return expectBody(reply.Body, replyBody, scratch)
}

func http1Head() []byte {
	method, fields := "GET", ""
	if requestBody != nil {
		method, fields = "POST", fmt.Sprintf("Content-Length: %d\r\n", len(requestBody))
	}
	if *reconnect {
		fields += "Connection: close\r\n"
	}
	return fmt.Appendf(nil, "%s %s HTTP/1.1\r\nHost: %s\r\n%s\r\n", method, *path, serverName, fields)
}

// On a bare socket, as http.Transport costs more than a proxy and retries what fails.
func openHTTP1() call {
	var socket net.Conn
	head, reader, scratch := http1Head(), bufio.NewReader(nil), scratchFor(replyBody)
	dialer := net.Dialer{KeepAlive: -1}
	return func() (err error) {
		if socket == nil {
			if socket, err = dialer.Dial("tcp", *address); err != nil {
				return err
			}
			if *secure {
				socket = tls.Client(socket, tlsConfig)
			}
			reader.Reset(socket)
		}
		message := net.Buffers{head, requestBody}
		if _, err = message.WriteTo(socket); err != nil {
			return err
		}
		reply, err := http.ReadResponse(reader, nil)
		if err != nil {
			return err
		}
		if err = expectReply(reply, scratch); err != nil || !*reconnect {
			return err
		}
		// The side that closes first keeps the port for a minute, and a client would run out.
		_, err = io.Copy(io.Discard, reader)
		socket.Close()
		socket = nil
		return err
	}
}

func openH2C() call {
	transport := &http.Transport{Protocols: new(http.Protocols), DisableCompression: true}
	transport.Protocols.SetUnencryptedHTTP2(true)
	connection, err := transport.NewClientConn(context.Background(), "http", *address)
	must(err)
	request, err := http.NewRequest("GET", "http://"+serverName+*path, nil)
	must(err)
	return func() error {
		reply, err := connection.RoundTrip(request)
		if err != nil {
			return err
		}
		return expectReply(reply, scratchFor(replyBody))
	}
}

// The library fails a call whose trailers are missing or hold any status but OK.
func openGRPC() call {
	connection, err := grpc.NewClient("passthrough:///"+*address,
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithAuthority(serverName),
		grpc.WithNoProxy(),
		grpc.WithDisableRetry(),
		grpc.WithStaticStreamWindowSize(windowBytes),
		grpc.WithStaticConnWindowSize(windowBytes))
	must(err)
	client := health.NewHealthClient(connection)
	return func() error {
		reply, err := client.Check(context.Background(), &health.HealthCheckRequest{Service: grpcService})
		if err == nil && reply.Status != health.HealthCheckResponse_SERVING {
			return fmt.Errorf("a gRPC reply says %s", reply.Status)
		}
		return err
	}
}
