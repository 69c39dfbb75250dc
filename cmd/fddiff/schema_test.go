package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// A schema checks the reports of each command. Unlike the published one, it allows no key that it does not name.
type schema map[string]*jsonschema.Schema

func readSchema(t *testing.T) schema {
	published := contentOf(t, "../../docs/schema.json")
	strict, err := jsonschema.UnmarshalJSON(strings.NewReader(strings.ReplaceAll(published, `"type": "object"`, `"type": "object", "unevaluatedProperties": false`)))
	compiler, s := jsonschema.NewCompiler(), schema{}
	if compiler.AssertFormat(); err != nil || compiler.AddResource("schema.json", strict) != nil {
		t.Fatal(err)
	}
	for _, cmd := range new(app).rootCommand().Commands() {
		if slices.Contains(strings.Fields(cmd.Annotations[formatsKey]), "json") {
			if s[cmd.Name()], err = compiler.Compile("schema.json#/$defs/" + cmd.Name()); err != nil {
				t.Fatal(err)
			}
		}
	}
	s[""] = compiler.MustCompile("schema.json")
	return s
}

// check passes what is not meant to be JSON.
func (s schema) check(args []string, output string) error {
	command := slices.IndexFunc(args, func(arg string) bool { return arg != "" && s[arg] != nil })
	if command < 0 || output == "" || !slices.Contains(args, "json") && !slices.Contains(args, "--format=json") {
		return nil
	}
	report, err := jsonschema.UnmarshalJSON(strings.NewReader(output))
	for _, name := range []string{args[command], ""} {
		if err == nil {
			err = s[name].Validate(report)
		}
	}
	return err
}

func TestTheSchemaRefusesWrongReports(t *testing.T) {
	const form = `{"schema": 1, "format": "iptables", "text": "", "warnings": []%s}`
	s := readSchema(t)
	for keys, valid := range map[string]bool{`, "rules": 3`: true, ``: false, `, "rules": "3"`: false, `, "rules": 3, "more": 1`: false} {
		if err := s.check([]string{"generate", "--format=json"}, fmt.Sprintf(form, keys)); (err == nil) != valid {
			t.Errorf("with %s: %v", keys, err)
		}
	}
}
