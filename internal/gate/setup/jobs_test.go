package setup

import (
	"os"
	"strings"
	"testing"
)

func TestTheJobsAreTheExamples(t *testing.T) {
	for name, own := range map[string]string{"github.yml": gitHubJob, "gitlab.yml": gitLabJob} {
		if example, err := os.ReadFile("../../../examples/" + name); err != nil || string(example) != own {
			t.Errorf("%s differs from its example: %v", name, err)
		}
	}
}

func TestTheWorkflowUsesTheReleaseThatWroteIt(t *testing.T) {
	for version, want := range map[string]string{"v1.2.3": "@v1.2.3\n", "v1.2.4-0.20270101000000-abcdef012345": "@main\n", "devel": "@main\n"} {
		if text := GitHubJob(version).Text; !strings.HasSuffix(text, want) {
			t.Errorf("%s writes %s", version, text)
		}
	}
}
