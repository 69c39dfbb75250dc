package kerneltest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// A namespace is a thread with a network of its own. The programs that it starts and the sockets that it opens are in that network.
type namespace struct {
	jobs   chan func()
	thread int
	// name is what "ip netns" knows it by, and folder holds the input of its programs.
	name, folder string
}

func newNamespace(t *testing.T) *namespace {
	t.Helper()
	for _, tool := range []string{"ip", "nft", "ipset", "iptables-nft-restore", "iptables-legacy-restore"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("%s is not installed; on Debian, install iproute2, iptables, nftables and ipset", tool)
		}
	}
	n, started := &namespace{jobs: make(chan func())}, make(chan error)
	go func() {
		// The thread is never unlocked, so it ends with this goroutine and takes the namespace with it.
		runtime.LockOSThread()
		n.thread = unix.Gettid()
		err := unix.Unshare(unix.CLONE_NEWNET)
		if started <- err; err == nil {
			for job := range n.jobs {
				job()
			}
		}
	}()
	if err := <-started; err != nil {
		t.Skipf("cannot make a network namespace, which needs root: %v", err)
	}
	t.Cleanup(func() { close(n.jobs) })
	n.name, n.folder = fmt.Sprintf("fddiff-%d-%d", os.Getpid(), n.thread), t.TempDir()
	if output, err := exec.Command("ip", "netns", "attach", n.name, strconv.Itoa(n.thread)).CombinedOutput(); err != nil {
		t.Skipf("cannot name a network namespace: %v: %s", err, output)
	}
	t.Cleanup(func() {
		if output, err := exec.Command("ip", "netns", "delete", n.name).CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, output)
		}
	})
	return n
}

// init keeps the main thread for the main goroutine. It could not end, and its namespace would be the process's.
func init() { runtime.LockOSThread() }

func (n *namespace) do(job func() error) error {
	done := make(chan error)
	n.jobs <- func() { done <- job() }
	return <-done
}

// run runs a program with the given input, and returns its output.
func (n *namespace) run(input string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	path := filepath.Join(n.folder, "input")
	if err := os.WriteFile(path, []byte(input), 0o600); err != nil {
		return "", err
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	cmd := exec.Command("ip", append([]string{"netns", "exec", n.name}, args...)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.Env = file, &stdout, &stderr, append(os.Environ(), "TZ=UTC")
	if err := n.do(cmd.Run); err != nil {
		return "", fmt.Errorf("%s: %w: %s", args[0], err, &stderr)
	}
	return stdout.String(), nil
}

func (n *namespace) mustRun(t *testing.T, input string, args ...string) {
	t.Helper()
	if _, err := n.run(input, args...); err != nil {
		t.Fatalf("%v\n%s", err, input)
	}
}

func (n *namespace) socket(t *testing.T, domain, kind, protocol int) (fd int) {
	t.Helper()
	if err := n.do(func() (err error) {
		fd, err = unix.Socket(domain, kind|unix.SOCK_CLOEXEC, protocol)
		return err
	}); err != nil {
		t.Skipf("cannot open a socket of domain %d: %v", domain, err)
	}
	t.Cleanup(func() { unix.Close(fd) })
	return fd
}

func (n *namespace) sysctl(t *testing.T, settings ...string) {
	t.Helper()
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		if err := n.do(func() error { return os.WriteFile("/proc/sys/net/"+name, []byte(value+"\n"), 0) }); err != nil {
			t.Skipf("cannot configure the namespace: %v", err)
		}
	}
}
