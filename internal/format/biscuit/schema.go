package biscuit

// The messages of the specification's schema.proto, each after the numbers of
// its fields. Numbers count from 1.

const (
	tokenRootKeyID = iota + 1
	tokenAuthority
	tokenBlocks
	tokenProof
)

var tokenMessage = &message{name: "token", fields: []fieldSpec{
	tokenRootKeyID: typeUint32,
	tokenAuthority: typeBytes | required,
	tokenBlocks:    typeBytes | repeated,
	tokenProof:     typeBytes | required,
}}

const (
	signedData = iota + 1
	signedNextKey
	signedSignature
	signedExternal
	signedVersion
)

var signedMessage = &message{name: "signed block", fields: []fieldSpec{
	signedData:      typeBytes | required,
	signedNextKey:   typeBytes | required,
	signedSignature: typeBytes | required,
	signedExternal:  typeBytes,
	signedVersion:   typeUint32,
}}

const (
	externalSignature = iota + 1
	externalKey
)

var externalMessage = &message{name: "external signature", fields: []fieldSpec{
	externalSignature: typeBytes | required,
	externalKey:       typeBytes | required,
}}

const (
	keyAlgorithm = iota + 1
	keyPoint
)

var keyMessage = &message{name: "public key", fields: []fieldSpec{
	keyAlgorithm: typeUint32 | required,
	keyPoint:     typeBytes | required,
}}

const (
	proofSecret = iota + 1
	proofSeal
)

var proofMessage = &message{name: "proof", oneOf: true, fields: []fieldSpec{
	proofSecret: typeBytes,
	proofSeal:   typeBytes,
}}

const (
	blockSymbols = iota + 1
	blockContext
	blockVersion
	blockFacts
	blockRules
	blockChecks
	blockScopes
	blockKeys
)

var blockMessage = &message{name: "block", fields: []fieldSpec{
	blockSymbols: typeBytes | repeated,
	blockContext: typeBytes,
	blockVersion: typeUint32,
	blockFacts:   typeBytes | repeated,
	blockRules:   typeBytes | repeated,
	blockChecks:  typeBytes | repeated,
	blockScopes:  typeBytes | repeated,
	blockKeys:    typeBytes | repeated,
}}

const (
	trustKind = iota + 1
	trustKey
)

var trustMessage = &message{name: "scope", oneOf: true, fields: []fieldSpec{
	trustKind: typeUint32,
	trustKey:  typeUint64,
}}

const factPredicate = 1

var factMessage = &message{name: "fact", fields: []fieldSpec{
	factPredicate: typeBytes | required,
}}

const (
	ruleHead = iota + 1
	ruleBody
	ruleExprs
	ruleScopes
)

var ruleMessage = &message{name: "rule", fields: []fieldSpec{
	ruleHead:   typeBytes | required,
	ruleBody:   typeBytes | repeated,
	ruleExprs:  typeBytes | repeated,
	ruleScopes: typeBytes | repeated,
}}

const (
	checkQueries = iota + 1
	checkKind
)

var checkMessage = &message{name: "check", fields: []fieldSpec{
	checkQueries: typeBytes | repeated,
	checkKind:    typeUint32,
}}

const (
	predicateSymbol = iota + 1
	predicateTerms
)

var predicateMessage = &message{name: "predicate", fields: []fieldSpec{
	predicateSymbol: typeUint64 | required,
	predicateTerms:  typeBytes | repeated,
}}

const (
	termVariable = iota + 1
	termInteger
	termString
	termDate
	termBytes
	termBool
	termSet
	termNull
	termArray
	termMap
)

var termMessage = &message{name: "term", oneOf: true, fields: []fieldSpec{
	termVariable: typeUint32,
	termInteger:  typeUint64,
	termString:   typeUint64,
	termDate:     typeUint64,
	termBytes:    typeBytes,
	termBool:     typeUint32,
	termSet:      typeBytes,
	termNull:     typeBytes,
	termArray:    typeBytes,
	termMap:      typeBytes,
}}

// Sets, arrays, maps and expressions are all plain lists of messages.
const listItems = 1

var listMessage = &message{name: "list", fields: []fieldSpec{
	listItems: typeBytes | repeated,
}}

const (
	entryKey = iota + 1
	entryValue
)

var entryMessage = &message{name: "map entry", fields: []fieldSpec{
	entryKey:   typeBytes | required,
	entryValue: typeBytes | required,
}}

const (
	mapKeyInteger = iota + 1
	mapKeyString
)

var mapKeyMessage = &message{name: "map key", oneOf: true, fields: []fieldSpec{
	mapKeyInteger: typeUint64,
	mapKeyString:  typeUint64,
}}

// A step is one instruction of an expression in postfix order.
const (
	stepTerm = iota + 1
	stepUnary
	stepBinary
	stepClosure
)

var stepMessage = &message{name: "operation", oneOf: true, fields: []fieldSpec{
	stepTerm:    typeBytes,
	stepUnary:   typeBytes,
	stepBinary:  typeBytes,
	stepClosure: typeBytes,
}}

// Unary and binary operators differ only in the meaning of their kind.
const (
	operatorKind = iota + 1
	operatorFunction
)

var operatorMessage = &message{name: "operator", fields: []fieldSpec{
	operatorKind:     typeUint32 | required,
	operatorFunction: typeUint64,
}}

// The schema lets a closure have many variables, but no operator takes more
// than one.
const (
	closureVariable = iota + 1
	closureSteps
)

var closureMessage = &message{name: "closure", fields: []fieldSpec{
	closureVariable: typeUint32,
	closureSteps:    typeBytes | repeated,
}}
