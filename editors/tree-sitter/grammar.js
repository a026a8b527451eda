// The syntax of `.hyp`, for highlighting. `grammar/hyp.lalrpop` is the definition.

/** Binary operators, loosest first. Prefix operators have the levels that are left out. */
const BINARY = [
  [1, prec.left, ["<->", "↔", "⇔"]],
  [2, prec.right, ["->", "→", "⇒"]],
  [3, prec.left, ["||", "∨"]],
  [4, prec.left, ["&&", "∧"]],
  [5, prec.right, ["U", "R", "W"]],
  [7, prec.left, ["==", "!=", "<", "<=", ">", ">=", "in", "≠", "≤", "≥", "⩽", "⩾", "∈"]],
  [8, prec.left, ["+", "-", "−", "–"]],
  [9, prec.left, ["*", "/", "%", "×", "·", "⋅"]],
  [11, prec.right, ["^"]],
];

/** These start a member of a system, and may also be the variable of an update. */
const MEMBER_WORDS = ["state", "input", "domain", "init", "let", "label", "require", "param", "fair", "for", "observe"];

const commas = (rule) => seq(rule, repeat(seq(",", rule)));
const list = (rule) => seq(commas(rule), optional(","));
const block = (rule) => seq("{", repeat(rule), "}");
const name = ($) => field("name", $.identifier);

module.exports = grammar({
  name: "hyp",
  word: ($) => $.identifier,
  extras: ($) => [/[\s\u00a0\ufeff]/, $.comment],

  rules: {
    source_file: ($) =>
      repeat(choice($.constant, $.function, $.enumeration, $.system, $.property, $.certificate, $.hint)),

    constant: ($) => seq(choice("const", "invariant"), name($), "=", $._expression, ";"),
    enumeration: ($) => seq("enum", name($), "{", list($.identifier), "}"),
    system: ($) => seq("system", name($), block($._member)),
    function: ($) => seq("fn", name($), "(", list($.identifier), ")", "=", $._expression, ";"),
    property: ($) => seq("property", name($), ":", repeat1($.binder), $._expression, ";"),
    certificate: ($) =>
      seq(
        choice("certificate", "refutation"),
        choice(name($), seq($.identifier, "(", name($), ")")),
        block($._part),
      ),
    hint: ($) => seq("hint", name($), block($.advice)),

    _member: ($) => choice($.variables, $.clause, $.definition, $.update, $.repetition),
    variables: ($) => seq(choice("state", "input", "param"), commas($.identifier), $._values, ";"),
    repetition: ($) => seq($._each, block($._member)),
    clause: ($) => seq(choice("domain", "init", "require", "fair", "observe"), $._expression, ";"),
    definition: ($) => seq(choice("let", "label"), name($), "=", $._expression, ";"),
    update: ($) =>
      seq(
        choice(seq($.identifier, repeat($._indices)), alias(choice(...MEMBER_WORDS), $.identifier)),
        $._prime,
        choice("=", "in", "∈"),
        $._expression,
        ";",
      ),
    binder: ($) =>
      seq(choice("forall", "exists", "∀", "∃"), commas(seq($._trace, optional($._values))), "."),
    advice: ($) =>
      seq(choice(seq("degree", "="), "predicate", "template"), commas($._expression), ";"),

    _part: ($) => choice($.setting, $.prophecy, $.recurrence, $.closure, $.mode, $.edge, $.choice, $.run, $.witness),
    setting: ($) =>
      choice(
        seq(choice("barrier", "margin", "unroll", "transient", "delay", "stride", "depth", "beats"), "=", $._expression, ";"),
        seq("stride", "<=", $._expression, ";"),
        seq(choice("rank", "catchup", "grid"), "=", commas($._expression), ";"),
        seq("advance", name($), "if", $._expression, ";"),
        seq(choice("exhaustive", "sampled", "counted"), ";"),
      ),
    closure: ($) =>
      seq("closure", "(", commas($._trace), ")", optional($._type), "=", $._expression, ";"),
    mode: ($) =>
      seq(repeat(choice("initial", "accepting", "steady")), "mode", name($), block($._part)),
    prophecy: ($) =>
      seq("prophecy", name($), "=", $._expression, optional(seq("when", $._expression)), ";"),
    recurrence: ($) => seq("recurs", name($), "=", $._trace, "within", $._expression, ";"),
    edge: ($) => seq("goto", name($), optional(seq("if", $._expression)), ";"),
    choice: ($) => seq(choice("start", "move"), commas(seq($._expression, "=", $._expression)), ";"),
    run: ($) => seq("run", $._trace, block($.step)),
    step: ($) =>
      seq(choice("step", "loop", "hold"), optional(commas(seq($._expression, "=", $._expression))), ";"),
    witness: ($) => seq("witness", block($.summand)),
    summand: ($) => seq("given", $._expression, "times", optional("squares"), $._expression, ";"),

    _expression: ($) =>
      choice(
        $.number,
        $.literal,
        $.identifier,
        $.primed,
        $.indexed,
        $.string,
        $.bounded,
        $.call,
        $.group,
        $.case,
        $.conditional,
        $.unary,
        $.binary,
      ),
    literal: () => choice("true", "false", "inf", "∞"),
    primed: ($) => prec(12, seq($._expression, $._prime)),
    indexed: ($) => prec(12, seq($._expression, $._indices)),
    bounded: ($) =>
      choice(
        prec(6, seq(choice("G", "F"), $._horizon, $._expression)),
        prec.right(5, seq($._expression, "U", $._horizon, $._expression)),
      ),
    call: ($) =>
      seq(
        field("function", $.identifier),
        "(",
        list(choice($._expression, $.named_argument)),
        optional($._each),
        ")",
      ),
    named_argument: ($) => seq(name($), "=", $._expression),
    group: ($) =>
      choice(
        seq(choice("(", "["), $._entries, choice(")", "]")),
        seq("{", list($._expression), "}"),
      ),
    case: ($) => seq("case", "{", list(seq(choice($._expression, "_"), "=>", $._expression)), "}"),
    conditional: ($) =>
      prec.right(seq("if", $._expression, "then", $._expression, "else", $._expression)),
    unary: ($) =>
      choice(
        prec(6, seq(choice("!", "G", "F", "X", "¬", "□", "◇", "◊", "○"), $._expression)),
        prec(10, seq(choice("+", "-", "−", "–"), $._expression)),
      ),
    binary: ($) =>
      choice(
        ...BINARY.map(([level, grouping, operators]) =>
          grouping(level, seq($._expression, choice(...operators), $._expression)),
        ),
      ),

    _entries: ($) => seq(list($._expression), optional($._each)),
    _each: ($) => seq("for", $.identifier, choice("in", "∈"), $._expression),
    _indices: ($) => seq("[", choice(seq("ahead", $._trace), commas($._expression)), "]"),
    _horizon: ($) => seq(token(prec(1, "[")), $._expression, ",", $._expression, "]"),
    _values: ($) => seq($._type, optional($._indices), optional(seq(choice("in", "∈"), $._expression))),
    string: () => /"[^"\r\n]*"/,
    _type: ($) => seq(":", alias($.identifier, $.type)),
    _trace: ($) => alias($.identifier, $.trace),
    _prime: () => choice("'", "’", "′"),
    identifier: () => /[a-zA-Z_À-ÖØ-öø-ɏµΑ-ωЀ-ӿ][0-9₀-₉a-zA-Z_À-ÖØ-öø-ɏµΑ-ωЀ-ӿ]*/,
    number: () => /([0-9][0-9_]*(\.[0-9_]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?/,
    comment: () => token(choice(seq("//", /[^\r\n]*/), seq("/*", /[^*]*\*+([^/*][^*]*\*+)*/, "/"))),
  },
});
