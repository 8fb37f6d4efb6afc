//! What goes into `module-docs.json`.

use serde_json::{Value, json};

use super::*;

fn described(subdir: Option<&str>, contents: &[(&str, &[u8])]) -> String {
    let mut files = Files::default();
    for (name, bytes) in contents {
        files.add(name, false, bytes.len() as u64, *bytes).unwrap();
    }
    String::from_utf8(describe(&files, subdir).unwrap()).unwrap()
}

fn folders(subdir: Option<&str>, contents: &[(&str, &[u8])]) -> Value {
    serde_json::from_str::<Value>(&described(subdir, contents)).unwrap()["folders"].take()
}

#[test]
fn the_stored_bytes_are_those_of_format_1() {
    let main = br#"
        terraform {
          required_version = ">= 1.4"
          required_providers {
            aws = { source = "hashicorp/aws", version = "~> 5.0" }
          }
        }
        variable "zone" {
          type        = list(string)
          default     = ["a"]
          description = "Where."
          sensitive   = true
        }
        variable "name" {}
        output "id" { value = 1 }
        data "aws_region" "here" {}
        module "inner" { source = "./modules/inner" }
    "#;
    let stored = described(
        None,
        &[("main.tf", main), ("README.md", b"# Net"), ("examples/a/main.tf", b"# Nothing\n")],
    );
    let expected = json!({"folders": {
        "": {
            "calls": [{"name": "inner", "source": "./modules/inner"}],
            "inputs": [
                {"name": "name"},
                {"default": "[\"a\"]", "description": "Where.", "name": "zone", "sensitive": true, "type": "list(string)"},
            ],
            "outputs": [{"name": "id"}],
            "providers": [{"name": "aws", "source": "hashicorp/aws", "version": "~> 5.0"}],
            "readme": "# Net\n",
            "required_version": ">= 1.4",
            "resources": ["data.aws_region.here"],
        },
        "examples/a": {"files": {"main.tf": "# Nothing\n"}},
    }});
    assert_eq!(stored.as_bytes(), json::sorted(&expected));
}

#[test]
fn a_file_that_is_broken_or_huge_costs_only_what_it_declares() {
    let huge = vec![b'#'; LARGEST_FILE + 1];
    let files: [(&str, &[u8]); 3] =
        [("broken.tf", b"variable \"a\" {"), ("huge.tf", &huge), ("ok.tf", b"variable \"b\" {}")];
    assert_eq!(
        folders(None, &files),
        json!({"": {"inputs": [{"name": "b"}], "unread": ["broken.tf", "huge.tf"]}})
    );
}

#[test]
fn only_the_submodules_and_examples_of_the_module_itself_are_read() {
    let paths = [
        "other/main.tf",
        "net/main.tf",
        "net/test/main.tf",
        "net/modules/a/b/main.tf",
        "net/modules/empty/README.md",
        "net/examples/.hidden/main.tf",
    ];
    let found = folders(Some("net"), &paths.map(|path| (path, b"".as_slice())));
    assert_eq!(found, json!({"": {}, "modules/a/b": {}}));
}

#[test]
fn a_readme_is_read_however_it_was_saved() {
    let utf16: Vec<u8> = "\u{feff}é\r\nb".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(folders(None, &[("Readme.MD", &utf16)])[""]["readme"], "é\nb\n");
    assert_eq!(folders(None, &[("README", b"caf\xe9")])[""]["readme"], "caf\u{fffd}\n");
}
