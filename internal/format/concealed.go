package format

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/fddiff/fddiff/internal/model"
)

// encryptions lists what the files that each tool has encrypted start with.
var encryptions = []struct{ start, tool string }{
	{"\x00GITCRYPT\x00", "git-crypt"},
	{"$ANSIBLE_VAULT;", "Ansible Vault"},
	{"age-encryption.org/v1", "age"},
	{"-----BEGIN AGE ENCRYPTED FILE-----", "age"},
	{"-----BEGIN PGP MESSAGE-----", "OpenPGP"},
	{"Salted__", "OpenSSL"},
	{"U2FsdGVkX1", "OpenSSL"}, // the same in base64, as transcrypt stores it
	{"{\n\t\"data\": \"ENC[AES256_GCM,", "SOPS"},
}

const adviceOnConcealed = "compare the plain versions with fddiff diff OLD NEW"

// Concealment returns an error if git holds something else in place of the file's text, and otherwise nil.
func (f *File) Concealment() *model.Error {
	if bytes.HasPrefix(f.Data, []byte("version https://git-lfs.github.com/spec/")) {
		return model.FileError(f.Name, model.Unsupported, "this is a pointer of Git LFS, and not the file itself", adviceOnConcealed)
	}
	for _, e := range encryptions {
		if bytes.HasPrefix(f.Data, []byte(e.start)) {
			return model.FileError(f.Name, model.Unreachable, "the file is encrypted with "+e.tool, adviceOnConcealed)
		}
	}
	if extension := Extension(f.Path); slices.Contains([]string{".gpg", ".pgp", ".enc"}, extension) && !utf8.Valid(f.Data) {
		return model.FileError(f.Name, model.Unreachable, "the file is encrypted", adviceOnConcealed)
	}
	return nil
}
