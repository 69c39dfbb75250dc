package nixos

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const module = `{ config, lib, pkgs, ... }:
let
  ports = { ssh = 22; metrics = 9100; };
  cfg = config.services.site;
in {
  environment.systemPackages = with pkgs; [ git ];
  networking = {
    hostName = "gateway";
    firewall = lib.mkIf true {
      allowedTCPPorts = [ ports.ssh cfg.port ]; # for the admins
    };
    nftables.ruleset = ''
      # by default
      policy drop
    '';
  };
  services.wiki = { openFirewall = true; port = 8080; theme = "dark"; };
}
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "host.nix", module, []formattest.Edit{
		{Name: "binding", Old: "22", New: "23", Line: 3},
		{Name: "list", Old: "cfg.port", New: "cfg.port 80", Line: 10},
		{Name: "ruleset", Old: "drop", New: "accept", Line: 14},
		{Name: "openFirewall", Old: "openFirewall = true", New: "openFirewall = false", Line: 17},
		{Name: "port that is opened", Old: "8080", New: "8081", Line: 17},
		{Name: "other binding", Old: "9100", New: "9101", Line: formattest.Silent},
		{Name: "package", Old: "git", New: "git vim", Line: formattest.Silent},
		{Name: "host name", Old: "gateway", New: "router", Line: formattest.Silent},
		{Name: "comment", Old: "the admins", New: "staff", Line: formattest.Silent},
		{Name: "comment in the ruleset", Old: "by default", New: "always", Line: formattest.Silent},
		{Name: "other option", Old: "dark", New: "light", Line: formattest.Silent},
	})
	formattest.CheckEdits(t, Format{}, "site.nix", "{\n services.site.port = 80;\n services.db.port = 5432;\n}", []formattest.Edit{
		{Name: "option that another file opens", Old: "80", New: "81", Line: 2},
		{Name: "option that none does", Old: "5432", New: "5433", Line: formattest.Silent},
	}, formattest.File("host.nix", module))
	guarded := "{\n config = mkIf isPublic {\n networking.firewall.enable = true;\n };\n}"
	formattest.CheckEdits(t, Format{}, "host.nix", guarded, []formattest.Edit{{Name: "condition", Old: "isPublic", New: "false", Line: 2}})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "host.nix", Content: module, Evidence: format.ByStart},
		{Path: "shell.nix", Content: "{ packages = [ nftables ]; }", Evidence: format.ByName},
		{Path: "README.md", Content: module},
	})
}
