package main

import (
	"net"
	"net/http"
	"strconv"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
)

const grpcService = "shop.Orders"

// A backend that answers only once it has read and checked the whole request.
func serve() {
	listener, err := net.Listen("tcp", *address)
	must(err)
	if *protocol == "grpc" {
		must(grpcServer().Serve(listener))
		return
	}
	scratches := sync.Pool{New: func() any { return scratchFor(requestBody) }}
	must(http.Serve(listener, http.HandlerFunc(func(reply http.ResponseWriter, request *http.Request) {
		scratch := scratches.Get().([]byte)
		defer scratches.Put(scratch)
		if err := expectBody(request.Body, requestBody, scratch); err != nil {
			http.Error(reply, err.Error(), http.StatusBadRequest)
			return
		}
		reply.Header().Set("Content-Type", "application/octet-stream")
		reply.Header().Set("Content-Length", strconv.Itoa(len(replyBody)))
		reply.Write(replyBody)
	})))
}

func grpcServer() *grpc.Server {
	server := grpc.NewServer(grpc.StaticStreamWindowSize(windowBytes), grpc.StaticConnWindowSize(windowBytes))
	service := health.NewServer()
	service.SetServingStatus(grpcService, healthpb.HealthCheckResponse_SERVING)
	healthpb.RegisterHealthServer(server, service)
	return server
}
