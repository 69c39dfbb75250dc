package model

// An Intent is a rule of a language without order, as its author meant it.
type Intent struct {
	Kind IntentKind
	// Packets are those that it is about, as they arrive.
	Packets Expr
	// Target is what it translates to. Direct has the packets that would go to that destination without it.
	Target string
	Direct Expr
	// IsLocal says that both its ends are the firewall, and InSequence that its author has given it a place in an order.
	IsLocal, InSequence bool
	Source              Source
	// Text tells apart the rules of a line with lists.
	Text string
}

// An IntentKind is what an intent does.
type IntentKind uint8

const (
	Admit IntentKind = iota
	Refuse
	TranslateSource
	TranslateDestination
)

// A Declaration is a named thing that rules may use.
type Declaration struct {
	Kind, Name string
	Source     Source
	Used       bool
}
