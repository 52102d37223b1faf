package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const patience = 30 * time.Second

// Sends for the duration, waits for every reply, and prints the result as wrk's script does.
func load() {
	time.AfterFunc(*duration+patience, func() { log.Fatal("a request got no reply") })
	calls := openCalls()
	start := time.Now()
	next := func() (time.Time, bool) {
		now := time.Now()
		return now, now.Sub(start) < *duration
	}
	if *rate > 0 {
		callEach(calls)
		start = time.Now()
		schedule := startSchedule()
		next = func() (time.Time, bool) {
			due, more := <-schedule
			return due, more
		}
	}
	latencies := make([][]time.Duration, len(calls))
	var callers sync.WaitGroup
	for index, call := range calls {
		callers.Go(func() {
			for due, more := next(); more; due, more = next() {
				must(call())
				latencies[index] = append(latencies[index], time.Since(due))
			}
		})
	}
	callers.Wait()
	report(time.Since(start), slices.Concat(latencies...))
}

// The moments at which requests are due. Latency counts from these, so a stall is charged to every
// request that it delays. Go's own timers are only good to a millisecond, so this uses the kernel's.
func startSchedule() <-chan time.Time {
	interval := time.Second / time.Duration(*rate)
	total := int(*duration / interval)
	schedule := make(chan time.Time, total)
	descriptor, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK)
	must(err)
	timer, period := os.NewFile(uintptr(descriptor), "timer"), unix.NsecToTimespec(int64(interval))
	start := time.Now()
	must(unix.TimerfdSettime(descriptor, 0, &unix.ItimerSpec{Interval: period, Value: period}, nil))
	go func() {
		defer close(schedule)
		ticks := make([]byte, 8)
		for sent := 0; sent < total; {
			_, err := timer.Read(ticks)
			must(err)
			for range min(int(binary.NativeEndian.Uint64(ticks)), total-sent) {
				sent++
				schedule <- start.Add(time.Duration(sent) * interval)
			}
		}
	}()
	return schedule
}

func report(elapsed time.Duration, latencies []time.Duration) {
	slices.Sort(latencies)
	result, err := json.Marshal(map[string]int64{
		"requests":     int64(len(latencies)),
		"microseconds": elapsed.Microseconds(),
		"failed":       0,
		"p50":          latencies[len(latencies)/2].Microseconds(),
		"p99":          latencies[len(latencies)*99/100].Microseconds(),
	})
	must(err)
	fmt.Printf("RESULT %s\n", result)
}

// Makes a request on each connection, and leaves them idle until standard input ends.
func hold() {
	calls := openCalls()
	callEach(calls)
	fmt.Println("HELD")
	_, err := io.Copy(io.Discard, os.Stdin)
	must(err)
	// A proxy that had closed them would look small.
	callEach(calls)
}

// A few at a time, so that no listen queue overflows.
func callEach(calls []call) {
	for batch := range slices.Chunk(calls, 64) {
		watchdog := time.AfterFunc(patience, func() { log.Fatal("a request got no reply") })
		var callers sync.WaitGroup
		for _, call := range batch {
			callers.Go(func() { must(call()) })
		}
		callers.Wait()
		watchdog.Stop()
	}
}
