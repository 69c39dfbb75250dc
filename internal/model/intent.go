package model

// An Intent is a rule as its author meant it, in a language whose rules have no order.
type Intent struct {
	Kind IntentKind
	// Packets holds for the packets that the intent is about, as they arrive.
	Packets Expr
	// Target is what the intent translates packets to. Direct holds for the packets that would go there without the intent.
	Target string
	Direct Expr
	// IsLocal says that both ends are the firewall itself. InSequence says that the author has put the intent in an explicit order.
	IsLocal, InSequence bool
	Source              Source
	// Text tells apart the intents that a single line with lists expands to.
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
