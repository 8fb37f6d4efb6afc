module "greeting" {
  source  = "registry.example.com/example/greeting/generic"
  version = "~> 1.0"

  name        = "air gap"
  punctuation = "!"
}

output "greeting" {
  value = module.greeting.greeting
}
