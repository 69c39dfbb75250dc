package cloudformation

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

var repository = formattest.Repository{
	"stack.yaml": `Parameters:
  Office: {Default: 192.0.2.0/24, Description: Where}
  Size: {Default: small}
  Stage: {Default: test}
Mappings:
  Regions:
    north: {Port: 22, Image: ami-1}
Conditions:
  IsLive: !Equals [!Ref Stage, live]
Resources:
  Group:
    Type: AWS::EC2::SecurityGroup
    Condition: IsLive
    Properties:
      Tags: [{Key: team, Value: red}]
      SecurityGroupIngress:
        - CidrIp: !Ref Office
          IpProtocol: tcp
          FromPort: !FindInMap [Regions, !Ref "AWS::Region", Port]
  Host:
    Type: AWS::EC2::Instance
    Properties: {InstanceType: !Ref Size}
`,
	"acl.json": `{"Resources": {"A": {"Type": "AWS::EC2::NetworkAclEntry",
"Properties": {"RuleAction": "allow"}}}}`,
}

func TestEdits(t *testing.T) {
	// A line of 0 is for an edit that does not count.
	for _, c := range []struct {
		path, from, to string
		line           int
	}{
		{"stack.yaml", "tcp", "udp", 18},
		{"stack.yaml", "/24", "/25", 2},
		{"stack.yaml", "22", "23", 7},
		{"stack.yaml", "test", "live", 4},
		{"stack.yaml", "live]", "prod]", 9},
		{"acl.json", "allow", "deny", 2},
		{"stack.yaml", "Where", "Here", 0},
		{"stack.yaml", "small", "large", 0},
		{"stack.yaml", "ami-1", "ami-2", 0},
		{"stack.yaml", "red", "blue", 0},
		{"stack.yaml", "!Ref Office", "{Ref: Office}", 0},
	} {
		repository.CheckEdit(t, Format{}, c.path, c.from, c.to, c.line)
	}
}

func TestATemplateNeedsNoExtension(t *testing.T) {
	file := format.NewFile("aws/stack", []byte(`{"Resources": {"A": {"Type": "AWS::EC2::SecurityGroup"}}}`))
	if claim := (Format{}).Sniff(file); claim.Likelihood == format.Unlikely {
		t.Error("it is not claimed")
	}
}

func TestLookAlikesAreNotClaimed(t *testing.T) {
	formattest.Repository{
		"README.md": "Resources: {A: {Type: AWS::EC2::SecurityGroup}}",
		"a.yaml":    "Parameters: {A: {Type: AWS::EC2::SecurityGroup::Id}}\nResources: {}",
	}.CheckUnclaimed(t, Format{})
}

func FuzzPassages(f *testing.F) { repository.Fuzz(f, Format{}) }
