package terraform

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const network = `locals {
  web = { port = 443, size = "small" }
}
variable "office" {
  description = "Where we are"
  default     = "192.0.2.0/24"
}
resource "aws_security_group" "web" {
  name   = "web"
  vpc_id = aws_vpc.main[0].id
  ingress {
    description = "TLS"
    from_port   = local.web.port
    cidr_blocks = [var.office, aws_vpc.main[0].cidr_block, file("${path.module}/peer.txt")]
  }
  tags = { Team = "red" }
}
resource "aws_vpc" "main" {
  cidr_block       = "198.51.100.0/24"
  instance_tenancy = "default"
}
resource "aws_instance" "web" {
  instance_type          = local.web.size
  vpc_security_group_ids = [aws_security_group.web.id]
  user_data              = <<-END
    echo "}
  END
}
module "db" {
  source        = "example/security-group/aws"
  ingress_rules = ["postgresql-tcp"]
}
`

const call = `module "network" {
  source = "../network"
  office = var.staff
  zone   = "a"
}
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "network/main.tf", network, []formattest.Edit{
		{Name: "local", Old: "443", New: "80", Line: 2},
		{Name: "default", Old: "192.0.2.0/24", New: "192.0.2.0/25", Line: 6},
		{Name: "direction", Old: "ingress {", New: "egress {", Line: 11},
		{Name: "argument of another resource", Old: "100.0/24", New: "100.0/25", Line: 19},
		{Name: "attachment", Old: "[aws_security_group.web.id]", New: "[]", Line: 24},
		{Name: "module", Old: "postgresql", New: "mysql", Line: 31},
		{Name: "size", Old: "small", New: "large", Line: formattest.Silent},
		{Name: "tenancy", Old: `"default"`, New: `"dedicated"`, Line: formattest.Silent},
		{Name: "name", Old: `= "web"`, New: `= "site"`, Line: formattest.Silent},
		{Name: "tag", Old: "red", New: "blue", Line: formattest.Silent},
		{Name: "description of a rule", Old: "TLS", New: "HTTPS", Line: formattest.Silent},
		{Name: "description of a variable", Old: "Where", New: "Here", Line: formattest.Silent},
		{Name: "layout", Old: `["postgresql-tcp"]`, New: "[\n\"postgresql-tcp\", # db\n]", Line: formattest.Silent},
	})
}

func TestEditsInOtherFiles(t *testing.T) {
	others := []*format.File{formattest.File("network/main.tf", network), formattest.File("live/main.tf", call)}
	formattest.CheckEdits(t, Format{}, "live/main.tf", call, []formattest.Edit{
		{Name: "argument that reaches a rule", Old: "var.staff", New: "var.all", Line: 3},
		{Name: "other argument", Old: `"a"`, New: `"b"`, Line: formattest.Silent},
	}, others[0])
	edits := []formattest.Edit{
		{Name: "input that reaches a rule", Old: "/24", New: "/25", Line: 2},
		{Name: "other input", Old: "small", New: "large", Line: formattest.Silent},
	}
	for file, content := range map[string]string{
		"live/prod.tfvars":      "size = \"small\"\nstaff = \"192.0.2.0/24\"\n",
		"live/prod.tfvars.json": "{\"size\": \"small\",\n\"staff\": \"192.0.2.0/24\"}",
		"prod/terragrunt.hcl":   "inputs = {\nstaff = \"192.0.2.0/24\"\nsize = \"small\"\n}",
		"live/more.tf.json": `{"resource": {"aws_instance": {"a": {"instance_type": "small"}},` + "\n" +
			`"hcloud_firewall": {"a": {"rule": [{"source_ips": ["192.0.2.0/24"]}]}}}}`,
	} {
		formattest.CheckEdits(t, Format{}, file, content, edits, others...)
	}
	formattest.CheckEdits(t, Format{}, "network/peer.txt", "192.0.2.0/24", []formattest.Edit{{Old: "/24", New: "/25"}}, others...)
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "main.tofu", Content: network, Evidence: format.ByStart},
		{Path: "main.tf", Content: call, Evidence: format.ByName},
		{Path: ".terraform.lock.hcl", Content: "locals {}"},
		{Path: "README.md", Content: network},
	})
}
