variable "name" {
  description = "Whom to greet."
  type        = string
}

resource "terraform_data" "greeting" {
  input = "Hello, ${var.name}."
}

output "greeting" {
  description = "The greeting."
  value       = terraform_data.greeting.output
}
