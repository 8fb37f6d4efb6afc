module "greeting" {
  source = "../.."
  name   = "world"
}
