package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	cdplog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/chromedp/cdproto/input"

	"github.com/fddiff/fddiff/internal/base/memory"
)

// A tab shows one report in headless Chromium.
type tab struct {
	testing.TB
	ctx context.Context
	url string
}

func startBrowser(t testing.TB) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.WindowSize(1280, 900), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))
	if os.Getuid() == 0 {
		options = append(options, chromedp.NoSandbox) // which Chromium does not have for root
	}
	for _, name := range []string{"google-chrome", "chromium"} {
		if program, err := exec.LookPath(name); err == nil {
			ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
			t.Cleanup(cancel)
			ctx, cancel = chromedp.NewExecAllocator(ctx, append(options, chromedp.ExecPath(program))...)
			t.Cleanup(cancel)
			ctx, cancel = chromedp.NewContext(ctx)
			t.Cleanup(cancel)
			if err := chromedp.Do(ctx); err != nil {
				t.Fatal(err)
			}
			return ctx
		}
	}
	t.Skip("this needs Chromium")
	return nil
}

// open shows the report of a command. The test fails if the page asks for anything, or if the browser complains of it.
func open(t testing.TB, browser context.Context, args ...string) tab {
	var page, stderr strings.Builder
	if (&app{stdout: &page, stderr: &stderr, limit: func(memory.Size) {}}).run(append(args, "--format=html")) == trouble {
		t.Fatal(&stderr)
	}
	ctx, cancel := chromedp.NewContext(browser)
	p := tab{t, ctx, "file://" + filepath.Join(folderWith(t, "report.html", page.String()), "report.html")}
	var lock sync.Mutex
	var requests, complaints []string
	if err := chromedp.Listen(ctx, func(event any) {
		lock.Lock()
		defer lock.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			requests = append(requests, e.Request.URL)
		case *cdplog.EventEntryAdded: // such as what the content security policy stopped
			complaints = append(complaints, e.Entry.Text)
		case *runtime.EventExceptionThrown:
			complaints = append(complaints, e.ExceptionDetails.Text)
		}
	}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cancel()
		lock.Lock()
		defer lock.Unlock()
		if !slices.Equal(slices.Compact(requests), []string{p.url}) || complaints != nil {
			t.Errorf("the page asked for %q, and the browser said %q", requests, complaints)
		}
	})
	p.do(chromedp.Navigate(p.url))
	return p
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.Fatal(err)
	}
}

func (p tab) value(script string) string {
	p.Helper()
	got, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil {
		p.Fatalf("%s: %v", script, err)
	}
	return got
}

func (p tab) expect(script, want string) {
	p.Helper()
	if got := p.value(script); got != want {
		p.Errorf("%s is %q, want %q", script, got, want)
	}
}

// search presses the slash and types some words. KeyEvent would type the slash too, whatever the page says.
func (p tab) search(words string) {
	p.Helper()
	if _, err := chromedp.Call(p.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "/", Text: "/"}); err != nil {
		p.Fatal(err)
	}
	p.do(chromedp.KeyEvent(words))
}

// seen is the script for what can be seen of some elements.
func seen(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility())", selector)
}

var (
	kindsSeen = seen(".card") + ".map(e => e.dataset.kind)"
	// deadLinks counts those that lead out of the page, or to nothing.
	deadLinks = `[...document.querySelectorAll("a")].filter(a => !document.getElementById(a.getAttribute("href").replace(/^#/, ""))).length`
)

func click(selector string) chromedp.Action[chromedp.Void] {
	return chromedp.Click(chromedp.CSS(selector))
}

func TestReportsInABrowser(t *testing.T) {
	browser := startBrowser(t)
	example := []string{"-C", "../../examples", "diff", "before.v4", "after.v4"}

	t.Run("filter", func(t *testing.T) {
		p := open(t, browser, example...)
		p.expect(kindsSeen, "opened,closed")
		p.do(click("#filter [value=opened]"))
		p.expect(kindsSeen, "closed")
		p.expect(`count.value`, "1 of 2 shown")
		p.do(click("[type=reset]"), click(".picture .services button.opened"))
		p.expect(kindsSeen, "opened")
		p.do(click("[type=reset]"), click(".picture [value=destinations]"), click(".picture .destinations button.closed"))
		p.expect(kindsSeen, "closed")
		p.expect(seen(".picture .services")+".length", "0")
		p.do(click(".picture [value=services]"))
		p.expect(kindsSeen, "opened,closed")
	})

	t.Run("the filter agrees with --where", func(t *testing.T) {
		const old = "*filter\n:INPUT DROP\n-A INPUT -s 203.0.113.0/24 -j ACCEPT\nCOMMIT\n"
		const new = "*filter\n:INPUT DROP\n-A INPUT -s 192.0.2.128/25 -j DROP\n-A INPUT -p tcp --dport 21:23 -j ACCEPT\n" +
			"-A INPUT -s 192.0.2.0/24 -p udp ! --dport 22 -j ACCEPT\n-A INPUT -d 198.51.100.7 -p icmp -j ACCEPT\nCOMMIT\n"
		command := []string{"-C", folderWith(t, "old.v4", old, "new.v4", new), "diff", "old.v4", "new.v4"}
		p := open(t, browser, command...)
		for _, term := range []string{
			"dport=22", "dport=24-30", "dport=22,53", "sport=9", "proto=icmp", "proto=47", "src=192.0.2.7", "src=192.0.2.200", "src=192.0.0.0/16",
			"src=203.0.113.1-203.0.113.9", "dst=198.51.100.8", "proto=udp dport=53",
		} {
			var report strings.Builder
			(&app{stdout: &report, stderr: io.Discard, limit: func(memory.Size) {}}).run(append(command, "--format=json", "--where", term))
			p.do(click("[type=reset]"))
			p.search(term)
			p.expect(seen(".card:not(.remark)")+".length", fmt.Sprint(strings.Count(report.String(), `"summary_exact"`)))
		}
		p.do(click("[type=reset]"))
		p.search("src=192.0.2.200")
		p.expect(`advice.checkVisibility() && advice.textContent.startsWith("No finding has such packets")`, "true")
		p.expect(`document.querySelector("#filter .opened .count").textContent`, "0")
		p.do(click("[type=reset]"))
		p.search("iif=eth9")
		p.expect(seen(".card:not(.remark)")+".length + ' ' + advice.textContent.includes('does not filter by iif=eth9')", "4 true")
	})

	t.Run("keyboard", func(t *testing.T) {
		p := open(t, browser, example...)
		p.search("DPORT=22 admin")
		p.expect(kindsSeen, "closed")
		for tabs := 0; p.value(`document.activeElement.matches(".card a")`) != "true"; tabs++ {
			if p.do(chromedp.KeyEvent(kb.Tab)); tabs == 20 {
				t.Fatal("Tab does not lead to the finding")
			}
		}
		p.do(chromedp.KeyEvent(kb.Enter), chromedp.WaitReady(chromedp.CSS(":target")))
		p.expect(`document.activeElement.textContent`, "15 −-A admin -s 203.0.113.77 -j ACCEPT")
	})

	t.Run("links", func(t *testing.T) {
		p := open(t, browser, example...)
		p.expect(deadLinks, "0")
		p.do(click(".card.opened dd:nth-of-type(4) a"), chromedp.WaitReady(chromedp.CSS(":target")))
		p.expect(`[...document.querySelector(":target").parentElement.children].map(e => e.querySelector("i").textContent)`, "13 −,12 +")
		p.expect(`document.querySelector(":target mark").textContent`, "198.51.100.0/24 ")
		p.expect(`(box => box.top >= 0 && box.bottom <= innerHeight)(document.querySelector(":target").getBoundingClientRect())`, "true")
	})

	t.Run("after Back, the list fits the boxes", func(t *testing.T) {
		p := open(t, browser, example...)
		p.do(click("#filter [value=opened]"), chromedp.Navigate("about:blank"))
		p.value(`history.back()`)
		p.do(chromedp.WaitVisible(chromedp.CSS("#filter")))
		p.expect(seen("#filter [type=checkbox]:checked")+`.map(e => e.value).filter(kind => kind.endsWith("ed")).join() == `+kindsSeen, "true")
	})

	t.Run("results come into view", func(t *testing.T) {
		p := open(t, browser, manyFindings(t, 200)...)
		p.value(`scrollTo(0, document.body.scrollHeight)`)
		p.search("dport=10000-10099")
		p.expect(`(box => box.top >= 0 && box.top < innerHeight)(`+seen(".card")+`[0].getBoundingClientRect())`, "true")
	})

	t.Run("on a phone", func(t *testing.T) {
		p := open(t, browser, example...)
		p.do(chromedp.EmulateViewport(390, 844))
		p.expect(`document.documentElement.scrollWidth <= 390`, "true")
		p.expect(`(box => box.top < innerHeight)(`+seen(".card")+`[0].getBoundingClientRect())`, "true")
	})

	t.Run("light and dark", func(t *testing.T) {
		p := open(t, browser, example...)
		for scheme, want := range map[string]string{"light": "true,false", "dark": "false,true"} {
			features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
			if _, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
				t.Fatal(err)
			}
			p.expect(`["backgroundColor", "color"].map(key => getComputedStyle(document.body)[key].match(/\d+/)[0] > 128)`, want)
		}
	})

	const markup = `</code></dd><img src=x onerror=document.title=1><script>document.title=1</script><!-- &amp; ]]>`
	commented := func(port int) string {
		return fmt.Sprintf("*filter\n:INPUT DROP\n-A INPUT -i <b> -p tcp --dport %d -m comment --comment \"%s\" -j ACCEPT\nCOMMIT\n", port, markup)
	}
	staysText := func(p tab, times int) {
		p.Helper()
		p.expect(`document.querySelectorAll("img, b, script").length`, "1")
		p.expect(fmt.Sprintf(`document.querySelector("main").textContent.split(%q).length > %d`, markup, times), "true")
		p.expect(deadLinks, "0")
	}

	t.Run("markup stays text", func(t *testing.T) {
		dir := folderWith(t, "<b>.v4", commented(22), "new.v4", commented(23))
		staysText(open(t, browser, "-C", dir, "diff", "<b>.v4", "new.v4"), 4)
		p := open(t, browser, "-C", dir, "compare", "<b>.v4", "new.v4")
		staysText(p, 2)
		p.search("dport=23")
		p.expect(`count.value`, "1 of 2 shown")
	})

	t.Run("timeline", func(t *testing.T) {
		dir := t.TempDir()
		git(t, dir, "init")
		for port := range 3 {
			write(t, dir, "rules.v4", commented(8000+port))
			git(t, dir, "add", ".")
			git(t, dir, "commit", "--message", fmt.Sprint(port, markup))
		}
		p := open(t, browser, "-C", dir, "log")
		staysText(p, 6)
		p.search("2</code>")
		p.expect(seen(".commit > h2")+".map(e => e.textContent[0])", "2")
		p.do(click("[type=reset]"))
		p.search("opened dport=8002")
		p.expect(seen(".commit > h2")+".map(e => e.textContent[0])", "2")
		p.do(click(".timeline a:nth-of-type(2)"), chromedp.WaitReady(chromedp.CSS(":target")))
		p.expect(seen(":target > h2")+".map(e => e.textContent[0])", "1")

		write(t, dir, "rules.v4", "# nothing new\n"+commented(8002))
		git(t, dir, "commit", "--all", "--message", "a comment")
		write(t, dir, "rules.v4", "*filter\n-A INPUT --no-such-option\nCOMMIT\n")
		git(t, dir, "commit", "--all", "--message", "a mistake")
		p = open(t, browser, "-C", dir, "log")
		p.expect(`[...document.querySelectorAll(".timeline :is(circle, .unread)")].map(e => e.classList[0])`, "changed,changed,changed,unchanged,unread")
	})

	t.Run("graph", func(t *testing.T) {
		rules := "*filter\n:FORWARD DROP\n-A FORWARD -s 192.0.2.0/24 -d 198.51.100.0/24 -j ACCEPT\n-A FORWARD -s 198.51.100.0/24 -d 203.0.113.0/24 -j ACCEPT\nCOMMIT\n"
		p := open(t, browser, "-C", folderWith(t, "rules.v4", rules), "matrix", "rules.v4", "--where", "proto=tcp dport=22")
		edges := seen(".edge[data-from]:not(.faint)") + `.map(e => [e.dataset.from, e.dataset.to].map(name => document.querySelector("[data-name='" + name + "'] tspan").textContent).join(" "))`
		p.expect(edges, "192.0.2.0/24 198.51.100.0/24,198.51.100.0/24 203.0.113.0/24")
		p.do(chromedp.KeyEvent(kb.Tab + kb.Tab))
		p.expect(`document.activeElement.querySelector("tspan").textContent`, "192.0.2.0/24")
		p.expect(edges, "192.0.2.0/24 198.51.100.0/24")
	})

	t.Run("a class lists all its addresses", func(t *testing.T) {
		rules := "*filter\n:FORWARD DROP\n"
		for i := range 90 {
			rules += fmt.Sprintf("-A FORWARD -s 192.0.2.%d -j ACCEPT\n", 2*i)
		}
		p := open(t, browser, "-C", folderWith(t, "rules.v4", rules+"COMMIT\n"), "matrix", "rules.v4", "--where", "proto=tcp dport=22")
		p.value(`document.querySelectorAll(".classes summary").forEach(e => e.click())`)
		p.expect(`document.querySelector(".classes").innerText.includes("192.0.2.178")`, "true")
	})

	t.Run("many findings", func(t *testing.T) {
		p := open(t, browser, manyFindings(t, 1000)...)
		p.expect(deadLinks, "0")
		p.search("dport=10770-10779")
		p.expect(`count.value`, "10 of 1000 shown")
	})
}

// manyFindings returns a command that finds as many as are asked for.
func manyFindings(t testing.TB, count int) []string {
	rules := ""
	for i := range count {
		rules += fmt.Sprintf("-A INPUT -s 192.0.2.%d -p tcp --dport %d -j ACCEPT\n", i%250, 10000+i)
	}
	return []string{"-C", folderWith(t, "old.v4", "*filter\n:INPUT DROP\nCOMMIT\n", "new.v4", "*filter\n:INPUT DROP\n"+rules+"COMMIT\n"), "diff", "old.v4", "new.v4"}
}

// Each step waits until the browser has drawn its result.
func BenchmarkReportInABrowser(b *testing.B) {
	const drawn = `new Promise(done => requestAnimationFrame(() => setTimeout(() => done(true))))`
	browser := startBrowser(b)
	for _, count := range []int{10, 1000} {
		for _, step := range []struct {
			name   string
			action chromedp.Action[chromedp.Void]
		}{{"load", chromedp.Reload()}, {"filter", click("#filter [value=opened]")}} {
			b.Run(fmt.Sprint(step.name, "/", count), func(b *testing.B) {
				p := open(b, browser, manyFindings(b, count)...)
				for b.Loop() {
					p.do(step.action)
					if _, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool](drawn, chromedp.EvalAwaitPromise)); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
