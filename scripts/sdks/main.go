// Writes the plugin's SDKs with Pulumi's own generators, which need no language host.
//
// Usage: go run . SCHEMA_FILE OUTPUT_FOLDER
package main

import (
	"encoding/json"
	"log"
	"os"
	"path/filepath"

	golang "github.com/pulumi/pulumi/pkg/v3/codegen/go"
	"github.com/pulumi/pulumi/pkg/v3/codegen/nodejs"
	"github.com/pulumi/pulumi/pkg/v3/codegen/python"
	"github.com/pulumi/pulumi/pkg/v3/codegen/schema"
)

const tool = "keyward"

type files = map[string][]byte

var generators = map[string]func(*schema.Package) (files, error){
	"go":     func(pkg *schema.Package) (files, error) { return golang.GeneratePackage(tool, pkg, nil) },
	"python": func(pkg *schema.Package) (files, error) { return python.GeneratePackage(tool, pkg, nil, nil) },
	"nodejs": func(pkg *schema.Package) (files, error) {
		return nodejs.GeneratePackage(tool, pkg, nil, nil, false, nil)
	},
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func load(path string, language string) *schema.Package {
	text, err := os.ReadFile(path)
	check(err)
	var spec schema.PackageSpec
	check(json.Unmarshal(text, &spec))
	if language == "nodejs" {
		// Pulumi's Node runtime drops an input named id in silence. Without it in the type, the compiler says so.
		delete(spec.Resources["keyward:index:Account"].InputProperties, "id")
	}
	pkg, problems, err := schema.BindSpec(spec, schema.NewNullLoader(), schema.ValidationOptions{})
	check(err)
	if len(problems) > 0 {
		log.Fatal(problems)
	}
	return pkg
}

func main() {
	log.SetFlags(0)
	for language, generate := range generators {
		generated, err := generate(load(os.Args[1], language))
		check(err)
		for name, content := range generated {
			path := filepath.Join(os.Args[2], language, name)
			check(os.MkdirAll(filepath.Dir(path), 0o755))
			check(os.WriteFile(path, content, 0o644))
		}
	}
}
