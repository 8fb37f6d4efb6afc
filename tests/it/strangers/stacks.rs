//! Stacks that would never end.

use super::*;

fn stack_of(source: &str) -> String {
    let block = |name: &str| {
        format!("stack \"{name}\" {{\n  source = \"{source}\"\n  path = \"{name}\"\n}}\n")
    };
    block("a") + &block("b")
}

client_test!(a_stack_that_multiplies_gets_one_short_refusal, OpenTofu);
fn a_stack_that_multiplies_gets_one_short_refusal(client: Client) {
    let sandbox = start();
    sandbox.write("repo/itself/terragrunt.stack.hcl", stack_of("."));
    for level in 0..15 {
        let next = stack_of(&format!("../{}", level + 1));
        sandbox.write(&format!("repo/{level}/terragrunt.stack.hcl"), next);
    }
    sandbox.write("repo/15/terragrunt.stack.hcl", "");
    for (root, refusal) in [("itself", "nested more than"), ("0", "generates more than")] {
        let mirrored = sandbox.linkspan(&format!("mirror repo/{root} --tree other --client tofu"));
        for run in [mirrored, rehearse(&sandbox, client, &format!("repo/{root}"))] {
            let output = run.fails(refusal).output();
            assert!(output.len() < 1000, "{output}");
        }
    }
}
