// Runs the manual's program with more beside it, through the Automation API, and prints its outputs after `up`.
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"

	"github.com/pulumi/pulumi/sdk/v3/go/auto"
	"github.com/pulumi/pulumi/sdk/v3/go/auto/optup"
	"github.com/pulumi/pulumi/sdk/v3/go/pulumi"
	"pulumi-keyward/keyward"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func program(ctx *pulumi.Context) error {
	account := must(keyward.NewAccount(ctx, "customer", &keyward.AccountArgs{
		Id:     pulumi.String("go"),
		Limits: keyward.AccountLimitsArgs{MaxActiveKeys: pulumi.Int(3)},
	}))
	trust := must(keyward.NewTrust(ctx, "deploys", &keyward.TrustArgs{
		AccountId: account.AccountId,
		Issuer:    pulumi.String("https://gitlab.com"),
		Audience:  pulumi.String("keyward"),
		Claims:    pulumi.Map{"project_id": pulumi.Int(7), "ref": pulumi.ToStringArray([]string{"main"})},
		Role:      pulumi.String("viewer"),
		Scope:     keyward.TrustScopeArgs{Kind: pulumi.String("read_only")},
	}))
	key := must(keyward.NewApiKey(ctx, "rotated", &keyward.ApiKeyArgs{
		AccountId: account.AccountId,
		Scopes:    pulumi.ToStringArray([]string{"catalog:read"}),
		Metadata:  pulumi.Map{"cost_centre": pulumi.Int(7), "camelCase": pulumi.Map{"inner_name": pulumi.Int(1)}},
		Limits: keyward.ApiKeyLimitsMap{"big-exports": keyward.ApiKeyLimitsArgs{
			Limit: pulumi.Int(5), Period: pulumi.String("day"), OnlyWhenNamed: pulumi.Bool(true),
		}},
		Keepers: pulumi.Map{"release": pulumi.String(os.Args[2])},
	}))
	ctx.Export("id", key.ID())
	ctx.Export("rotated", key.Key)
	ctx.Export("trust", trust.ID())
	ctx.Export("most", account.Limits.MaxActiveKeys())
	return declare(ctx)
}

// This runs before the sample's main, which needs a language host and is never reached.
func init() {
	ctx := context.Background()
	stack := must(auto.UpsertStackInlineSource(ctx, "test", "project", program))
	if os.Args[1] == "destroy" {
		must(stack.Destroy(ctx))
		os.Exit(0)
	}
	outputs := map[string]any{}
	for name, one := range must(stack.Up(ctx, optup.Refresh())).Outputs {
		outputs[name] = map[string]any{"value": one.Value, "secret": one.Secret}
	}
	must(os.Stdout.Write(must(json.Marshal(outputs))))
	os.Exit(0)
}
