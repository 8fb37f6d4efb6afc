//! What Markdown becomes.

use std::sync::Arc;

use super::*;

fn rendered(text: &str) -> String {
    let around = Surroundings {
        folder: "docs".into(),
        page: Arc::new(|path| (path == "a b.md").then(|| "/page/".into())),
        picture: Arc::new(|path| (path == "docs/x.png").then(|| "data:x".into())),
    };
    markdown(text, around).into_string()
}

#[test]
fn nothing_that_runs_or_loads_survives() {
    for text in [
        "<img src=x onerror=run()>",
        "[a](javascript:run())",
        "![a](javascript:run())",
        "<a href=' jaVa\tscript:run()'>a</a>",
        "<svg onload=run()><image href=//other.example/run() /></svg>",
        "<p style='background:url(//other.example/run())'>",
        "<img src=//other.example/run() srcset='//other.example/run() 2x'>",
        "<form action=run()><meta http-equiv=refresh content='0;url=run()'><base href=run()>",
        "<video poster=run()></video><object data=run()></object><link href=run()>",
    ] {
        assert!(!rendered(text).contains("run()"), "{text} gave {}", rendered(text));
    }
    assert!(rendered("<SCRIPT>run()</script>").contains("&lt;SCRIPT&gt;run()&lt;/script&gt;"));
}

#[test]
fn links_lead_to_pages_and_anchors_or_nowhere() {
    let html = rendered("# In & out\n# In & out\n[a](#in--out) [b](../a%20b.md#c) [c](LICENSE)");
    for wanted in
        ["<h2 id=\"doc-in--out\"", "\"doc-in--out-1\"", "\"#doc-in--out\"", "\"/page/#doc-c\""]
    {
        assert!(html.contains(wanted), "no {wanted} in {html}");
    }
    assert!(!html.contains("LICENSE"));
}

#[test]
fn a_picture_is_inlined_if_it_is_ours_and_else_is_a_link() {
    let html = rendered("![ours](x.png?raw=true) ![theirs](https://other.example/x.png)");
    assert_eq!(html.matches("src=").count(), 1);
    assert!(
        html.contains("src=\"data:x\"") && html.contains("href=\"https://other.example/x.png\"")
    );
}

#[test]
fn a_picture_that_is_not_drawn_leaves_its_label() {
    for text in [
        "<img src=\"https://other.example/x.png\" alt=\"A &amp; b\" width=\"90\">",
        "<p align=center>\n<IMG title='alt=\"c\" >'\n  ALT='A &amp; b'\n  SRC=//other.example/x />\n</p>",
        "![A & b](missing.png)",
    ] {
        let html = rendered(text);
        assert!(html.contains("<span class=\"remote\">A &amp; b</span>"), "{html}");
        assert!(!html.contains("<img"), "{html}");
    }
    assert!(rendered("<img alt=a src=x.png>").contains("src=\"data:x\""));
    assert!(rendered("`<img src=a>`").contains("<code>&lt;img src=a&gt;</code>"));
}

#[test]
fn a_document_with_too_many_cells_is_shown_as_plain_text() {
    let table = |rows: usize| format!("|a|b|\n|-|-|\n{}", "|c|d|\n".repeat(rows));
    assert_eq!(rendered(&table(5_000)).matches("<td>").count(), 10_000);
    assert!(rendered(&table(170_000)).contains("<pre>|a|b|"));
}

#[test]
fn the_callouts_of_provider_documentation_become_notices() {
    let html = rendered("~> **Note:** a\n\nb -> c");
    assert!(html.contains("<p class=\"notice warning\"><strong>Note:</strong> a</p>"), "{html}");
    assert!(html.contains("<p>b -&gt; c</p>"), "{html}");
}

#[test]
fn endless_nesting_is_shown_as_plain_text() {
    for text in [">".repeat(50_000), "<div>".repeat(50_000)] {
        assert!(rendered(&text).contains("formatted.</p><div class=\"prose\"><pre>&"));
    }
}
