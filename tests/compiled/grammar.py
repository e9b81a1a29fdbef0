"""A grammar of all the Python that compiles, from which Hypothesis writes programs.

In a production, `<name>` stands for another symbol, and `>>` for an indented block of statements.
The first productions of each symbol are its leaves. `me` is the player on whom a program runs.
"""

import re
import textwrap

from hypothesis import strategies as st

LEAVES = {
    "int": "i; j; 0; 1; 2; -3; 7; me.pos; me.degree; me.received; me.model.round; BIG; me.count",
    "small": "i % 4; j % 3; 0; 1; 2; me.pos % 5 - 2; True; -1",
    "float": "0.5; -0.0; 0.1; 2.5; -1.25; 1e16; me.payoff; me.strategy.p; me.model.parameters.b; y",
    "num": "x; x; y; i; me.level; me.memory",
    "bool": "True; False; flag; me.pos % 2 == 0",
    "text": "'GC'; ''; 'calm'; me.strategy.name; me.mood; me.model.parameters.payoff",
    "player": "me; who; me.neighbours[0]",
    "strategy": "me.strategy; who.played; GC; CD; Half",
    "maybe": "None; who; me.benefactor; me.friend",
    "score": "me.score; who.score",
    "nums": "xs; ys; [3, 1, 2]; []; me.past; who.past",
    "deque": "dq; me.recent; who.recent",
    "players": "me.neighbours; who.neighbours",
    "sized": "xs; ys; WEIGHTS; STEPS; (x, i, 2); range(<small>)",
    "items": "xs; ys; range(4); d; d.values()",
    "dict": "d; TABLE; c; me.book; who.tally",
    "counter": "c; me.tally",
    "set": "s; me.seen; who.seen",
    "hashable": "i; x; who; None; me.mood; (i, who); me.strategy",
    "pair": "(i, x); (1, 2.0)",
    "key": "None; abs; half",
    "any": "x; who; None",
    "stmt": "pass",
}
PRODUCTIONS = {
    "int": """
        (<int> + <int>); (<int> - <int>); (<int> * <small>); (<int> * <int>); (<int> // <int>)
        (<int> % <int>); (<int> // 3); (<int> % -4); (-<int>); (+<bool>); (-<bool>); abs(<int>)
        (<int> & <int>); (<int> | <bool>); (<int> ^ <int>); (<int> ** 2); (<bool> + <bool>)
        int(<num>); round(<num>); math.floor(<num>); math.ceil(<num>); len(<sized>); len(<dict>)
        len(<set>); len(<players>); len(me.model.players); <sized>.count(<num>); <sized>.index(<num>)
        <players>.index(<player>); <player>.unique_id; <player>.given; <counter>[<small>]
        me.random.randrange(<int>); me.random.randrange(<small>, <int>); me.random.randint(-2, <int>)
        me.random.randrange(10**12); me.random.randint(0, 3.0); me.model.parameters.n; PLAN.start
        me.model.parameters.millionths[1]; range(<small>, <int> % 9, <small>)[<small>]; me.twice(<small>)
        sum(<bool> for who in <players>); getattr(<player>, 'note', <small>); triangle(<small>)
        len(<deque>); (<deque>.maxlen or 0); <deque>.count(<num>); len(me.log); me.notes.get(<hashable>, 0)
    """,
    "float": """
        (<float> + <num>); (<num> - <float>); (<float> * <num>); (<num> / <num>); (<float> // <num>)
        (<num> % <float>); (<float> ** <small>); (abs(<num>) ** 0.5); (-<float>); abs(<float>)
        float(<num>); float(<score>); float('inf'); (math.inf - math.inf); round(<float>, 1)
        round(<float> / 8, 2); math.exp(<num> % 5); math.expm1(<num> % 2); math.log(<num>)
        math.log(abs(<num>) + 1, 3); math.log1p(<num>); math.log2(<num>); math.log10(<num>)
        math.sqrt(<num>); math.tanh(<num>); math.sin(<num>); math.cos(<num>); math.atan(<num>)
        math.pow(<num>, <small>); math.fabs(<num>); math.fmod(<num>, <num>); math.pi; <strategy>.q
        me.random.random(); me.random.uniform(<num>, <num>); me.random.gauss(<num>, 2)
        me.random.normalvariate(0, <num>); me.random.expovariate(<num>); (<score> + <float>)
        me.random.lognormvariate(0, 0.5); <player>.tie_weights[<small>]; <player>.surplus
        sum(me.tie_weights); CONFIG.rate; half(<num>); SCALED(<num>); TWICE(<num>)
    """,
    "num": """
        <int>; <float>; <bool>; <small>; (<num> + <num>); (<num> * <num>); (<num> - <num>); (-<num>)
        (<num> // <num>); (<num> % <num>); (<small> ** <small>); pow(<num>, <small>); abs(<num>)
        divmod(<num>, <num>)[<small> % 2]; (<num> if <any> else <num>); (<num> or <num>)
        (<num> and <num>); round(<num>, 0); min(<num>, <num>); max(<num>, <num>); max(<items>)
        min(<num>, <num>, <num>); min(<items>, key=<key>); max(<items>, key=<key>, default=<num>)
        max(<num>, <num>, key=<key>); sum(<items>); sum(<items>, <num>); sum([0.1] * 10, <small>)
        <sized>[<small>]; <pair>[<small>]; <dict>[<small>]; <dict>.get(<num>, <num>); xs.pop()
        ys.pop(<small>); d.setdefault(<small>, <num>); next(<lazy>); next(<lazy>, <num>)
        me.random.choice(<sized>); (lambda x: <num>)(<num>); inner(<num>); scaled(<num>, by=<num>)
        getattr(me, 'level'); <player>.level; me.model.scheduler.total; first_large(<sized>)
        <deque>[<small>]; <deque>.pop(); <deque>.popleft(); me.past.pop(0); me.book.pop(<num>); <counter>.total()
        d.pop(<small>, <num>); max(<set>); min(<set>, default=0); next(iter(<dict>)); me.random.choice(<deque>)
    """,
    "bool": """
        (<num> < <num>); (<num> <= <num>); (<num> == <num>); (<num> != <num>); (<num> > <num> >= <num>)
        (<score> < <score>); (<score> == <num>); (<num> <= <score>); (<text> == <text>)
        (<any> == <any>); (<any> != <any>); (<strategy> == <strategy>); (<player> is <maybe>)
        (<maybe> is None); (<any> is not None); (<bool> is True); (not <any>); bool(<any>)
        (<bool> & <bool>); (<bool> | <bool>); (<bool> ^ <bool>); (<pair> < <pair>); (<pair> == <pair>)
        (<pair> >= (<num>,)); (<num> in <items>); (<num> not in <set>); (<num> in <dict>)
        (<player> in <players>); (<pair> in <dict>.items()); (<text> in ('GC', 'calm')); any(<items>)
        all(<items>); bool(<nums>); bool(<dict>); bool(<set>); bool(<score>); bool(<sized>)
        hasattr(<player>, 'note'); me.passes_on(); bool(<nums> and <any> or <dict>)
        (<nums> == <nums>); (<num> in <deque>); bool(<deque>); (<hashable> in me.notes)
    """,
    "text": "<strategy>.name; (<text> or <text>); (<text> if <bool> else <text>)",
    "player": """
        me.random.choice(<players>); <players>[<small>]; me.meet_neighbour(); <player>.choose_recipient()
        max(<players>, key=lambda who: <num>); (<maybe> or <player>); me.model.players[<small>]
        min(<players>, key=lambda who: (who.score, <num>)); Lesson(<player>, <strategy>).learner
        me.random.choices(<players>)[0]; me.random.choices(me.neighbours, me.tie_weights)[0]
        birth_death(me).teacher
    """,
    "strategy": """
        <player>.strategy; me.model.strategies[<text>]; me.model.parameters.population[<small>]
        list(me.model.strategies.values())[<small>]; Lesson(me, strategy=<strategy>)[1]
        Counter(who.strategy for who in <players>).most_common(1)[0][0]
        Strategy(<strategy>.name, <num> % 1, <num> % 2); Strategy(<text>, q=1, p=<small> / 4)
    """,
    "maybe": """
        <player>; (<player> if <bool> else None); (<maybe> and <maybe>); {1: who}.get(<small>)
        next((who for who in <players> if <bool>), None); Lesson(me, GC, <maybe>).teacher
    """,
    "score": """
        <player>.score; (<score> + <score>); (<score> - <int>); (<score> * <small>); (-<score>)
        (<score> / <score>); (<small> / <score>); abs(<score>); max(<score>, <num>)
        sum(who.score for who in <players>); sum([<float>, <score>, 0.1, 0.2])
    """,
    "nums": """
        [<num>, <num>]; [*<items>, <num>]; list(<items>); [<num> for x in <items>]; <nums>.copy()
        [<num> for x in <items> if <any>]; [<num> for i in range(<small>) for x in <sized> if <bool>]
        sorted(<items>); sorted(<items>, key=<key>, reverse=<bool>); (<nums> + <nums>)
        (<nums> * <small>); (<small> * <nums>); <nums>[<small>:]; <nums>[:<small>]
        <nums>[<small>:<int>]; me.random.sample(<sized>, <small>); me.random.choices(<sized>, k=<small>)
        me.random.choices([1, 2.5, 3], (<num>, 1, <num>), k=2); (<nums> if <bool> else <nums>)
        me.random.choices(xs, cum_weights=[i + 1 for i in range(len(xs))])
        [x * y for x, y in zip(<items>, <sized>)]; [x - y for x, y in zip(<sized>, <lazy>)]
        [x - y for x, y in zip(<sized>, <lazy>, strict=<bool>)]; [x for pair in sorted([<pair>, <pair>]) for x in pair]
        [x + y for x, y in zip(<items>, <dict>.values(), strict=<bool>)]
        [i * x for i, x in enumerate(<items>, <small>)]; [x for pair in <counter>.most_common(<small>) for x in pair]
        [x for x, _ in <counter>.most_common()]; [x + y for x, y in reversed(<dict>.items())]
        sorted(<set>); sorted(x * 7 % 11 for x in range(30)); me.lists[<small>]; [len(pair) for pair in me.log]
    """,
    "players": """
        <player>.neighbours; [who for who in me.neighbours if <any>]; [me, *<players>]
        (<players> + [who]); <players>[1:]; sorted(<players>, key=lambda who: <num>)
        me.random.sample(me.model.players, <small>); me.random.sample(<players>, <small>)
        (<players> if <bool> else [who]); me.model.players[:3]
    """,
    "sized": "<nums>; <pair>; range(<small>, <int> % 9); range(<int> % 9, <small>, -2)",
    "lazy": """
        (<num> for x in <items>); (x for x in <items> if <bool>); map(half, <items>)
        map(lambda x: <num>, <items>); filter(None, <items>); filter(lambda x: <bool>, <items>)
        reversed(<sized>); reversed(<dict>); reversed(<dict>.values()); countdown(<small>)
        (<num> for who in <players>)
    """,
    "items": "<sized>; <lazy>; <dict>; <dict>.keys(); <dict>.values(); <deque>; reversed(<deque>)",
    "deque": "deque(<items>); deque(<items>, <small>); deque(maxlen=2); <deque>.copy()",
    "hashable": "<any>; <pair>; (<hashable>, <hashable>)",
    "dict": """
        {<num>: <num>, <small>: <num>}; {}; {<small>: <num> for x in <items>}; dict(<dict>)
        dict(zip(<items>, <sized>)); dict([<pair>, <pair>]); <counter>; <dict>.copy()
        {x / 2: x for x in range(<int> % 40)}
    """,
    "counter": "Counter(<items>); Counter(); Counter(<dict>); Counter([5, 7, 7, <small>])",
    "set": "{<num>, <num>}; set(<items>); {<num> for x in <items>}; set(); <set>.copy()\n"
    "(<set> & <set>); (<set> | <set>); (<set> - <set>); set(range(<int> % 30)); <set>.intersection(<items>)",
    "pair": "(<num>, <num>); divmod(<num>, 3); max([<pair>, <pair>])",
    "key": "(lambda x: <num>); (lambda x: (<bool>, <num>)); (lambda x: len(xs))",
    "any": "<num>; <bool>; <text>; <maybe>; <strategy>",
    "stmt": """
        i = <int>; j = <small>; x = <num>; y = <num>; flag = <bool>; who = <player>; xs = <nums>
        ys = xs; d = dict(<dict>); c = <counter>; s = <set>; x, y = <pair>; x = y = <num>; z: int = <int>
        [x, (i, y)] = <num>, (<int>, <num>); x, y = <nums>; x += <num>; x -= <num>; y *= <small>
        i //= 2; y /= 4; i %= 5; x **= 2; xs[<small>] = <num>; xs[<small>] += <num>
        d[<small>] = <num>; d[<small>] += 1; c[<num>] += 1; s.add(<num>)\\nme.kept = len(s); xs.remove(<num>)
        xs.sort(); ys.sort(key=<key>, reverse=<bool>); me.random.shuffle(xs); assert <any>
        len(xs) < 12 and xs.append(<num>); len(xs) < 12 and xs.extend(<sized>)
        len(xs) < 12 and xs.extend(<num> for x in xs if len(xs) < 12); if len(ys) < 12: ys += <sized>
        me.memory = <num>; <player>.note = <int>; me.count += <small>; me.level = <num>
        me.friend = <maybe>; me.mood = <text>; <player>.strategy = <strategy>; me.received += 1
        me.surplus = <num>; me.model.scheduler.total += <num>; me.start_chain(); me.open_accounts()
        if <any>:>>; if <bool>:>>else:>>; if (w := <num>) > 1: x = w; if <bool> and <bool>: return
        if <bool> and <bool> and <bool>: raise ValueError; for x in <items>:>>; for who in <players>:>>
        for x in <items>:>>    if <bool>: break\\nelse:>>
        for j in range(3):\\n    if j == 1: continue\\n    x += j\\nfor j, x in enumerate(<sized>):\\n    if <bool> or j: continue>>
        for x, y in zip(xs, ys):>>; for x, y in <dict>.items():>>; for x in reversed(xs):>>
        while (turns := turns + 1) < 9 and <bool>:>>else:>>; view = d.values()\\nd[<small>] = <num>\\nx = sum(view)
        span = range(<small>)\\nx = len(span) + sum(span); me.kept = <any>; me.kept = <strategy>
        show(me, <items>); me.kept = <num>; show(me, <players>); me.kept = float(<score>)
        if lesson := me.model.scheduler.decide(<player>): me.model.scheduler.commit(lesson)
        me.model.scheduler.play_chains()
        me.past = <nums>; me.past.append(<num>); me.past = me.past[-3:] + [<num>]; del me.past[<small>]
        del xs[<small>:<small>]; who.past.insert(<small>, <num>); me.past.reverse(); me.past.sort(); xs.clear()
        <deque>.append(<num>); <deque>.appendleft(<num>); <deque>.extend(<sized>); <deque>.rotate(<small>)
        <deque>.remove(<num>); <deque>.clear(); me.recent = <deque>; me.recent[<small>] = <num>
        me.book[<num>] = <num>; del me.book[<num>]; del c[<small>]; me.book = dict(<dict>); me.book.clear()
        me.book.update(<dict>); me.tally.update(<items>); who.tally[<num>] += 1; me.tally = <counter>
        me.seen.add(<num>); me.seen.discard(<num>); s.remove(<num>); who.seen.update(<items>); me.seen.clear()
        me.seen = <set>; me.notes[<hashable>] = i; me.notes.pop(<hashable>, 0); me.lists.append(<nums>)
        me.log.append((<any>, <pair>)); me.log.append(<pair>); me.kept = (<any>, <nums>); me.kept = <deque>
        for x in range(20): me.book.pop(x * i % 13, 0), me.book.setdefault(x * j % 17, x)
        me.add_tie(<player>); me.drop_tie(<player>); who.add_tie(me.model.players[<int> % 34], <num>)
        for who in me.model.players[20:]: who is me or who in me.neighbours or me.add_tie(who)
        for who in me.neighbours: who.degree > 1 < me.degree and me.drop_tie(who)
    """,
}
HEAD = """
import math
from collections import Counter, deque
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

from upstream.agents import CD, GC, Lesson, Player, Strategy, birth_death
from upstream.model import Scheduler

class Plan(NamedTuple):
    start: int

class Doubler:
    def __call__(self, x):
        return 2.0 * x

def half(x):
    return x / 2

def scaled(x, /, by=3, *, plus=0):
    return x * by + plus

def triangle(n):
    return sum(range(n + 1))

def countdown(n):
    while n > 0:
        yield n
        n -= 1
    yield 0.5

def first_large(items):
    for item in items:
        if item > 1:
            return item
    return -1

BIG, WEIGHTS, TABLE, Half = 2**53 + 1, [2, 0.5, True], {0: 1.5, 1: 2, 2: -1}, Strategy("CC", 0.5, 0.5)
STEPS = range(7, 0, -3)
PLAN, CONFIG, SCALED, TWICE = Plan(4), SimpleNamespace(rate=0.3), partial(scaled, by=0.5), Doubler()

class Own(Player):
    count, level, memory, mood, friend = 0, 1, 0.5, "calm", None

    def look_around(self):
        super().look_around()
        self.past, self.recent = [self.pos, 0.5], deque([1, self.pos], maxlen=3 if self.pos % 2 else None)
        self.book, self.tally, self.seen = dict.fromkeys(range(self.pos % 14), 1.5), Counter([1, 1]), {2}
        self.notes, self.log, self.lists = {self: 1, "calm": 2}, [(self, 1)], [[1], []]

    @staticmethod
    def twice(n):
        return 2 * n

    @property
    def surplus(self):
        return super().payoff - self.level

    @surplus.setter
    def surplus(self, value):
        self.level = value

    def passes_on(self):
        return self.given < 3 and super(Own, self).passes_on()

class Probing(Scheduler):
    total = 0

    def step(self):
        probe(self.players[self.model.round % len(self.players)])
"""
START = """
i, j, x, y, flag, turns = me.pos - 3, me.degree % 3, me.pos % 4, me.pos / 4 - 2, me.pos > 9, 0
who = me.neighbours[-1]
def inner(z):
    return z + i
"""
CONTAINERS = {"xs": "xs = [i, 1, j, 2]", "ys": "ys = [y, 0.5, -1.0]", "d": "d = {0: x, 1: y, 2: 3}"}
CONTAINERS |= {"c": "c = Counter([j, 1, 1])", "s": "s = {1, j}", "dq": "dq = deque([i, y], 4)"}
SHOWN_LAST = ("xs", "ys", "d", "d.values()", "c.values()", "dq")
# Every item goes into an attribute of another player, where it is compared with its type.
SHOW = """
shown = 0
for item in ITEMS:
    me.model.players[shown % 30].NAME = item
    shown += 1
me.NAME_count = shown
"""
END = "me.i, me.x, me.y, me.who = i, x, y, who"


def _split(text):
    return [one.strip() for one in re.split(r";|\n", text) if one.strip()]


GRAMMAR = {name: _split(PRODUCTIONS.get(name, "")) for name in {*LEAVES, *PRODUCTIONS}}
LEAF = {name: _split(text) for name, text in LEAVES.items()} | {"lazy": ["reversed(xs)"]}
SHOWN = {"nums", "players", "sized", "lazy", "items", "dict", "counter", "pair", "deque"}
# Each production as a statement whose result is seen.
EVERY_PRODUCTION = [
    (name, production) for name in sorted(GRAMMAR) for production in LEAF[name] + GRAMMAR[name]
]


def _expand(draw, template, depth):
    def symbol(match):
        name = match[1]
        is_leaf = depth <= 0 or not GRAMMAR[name] or draw(st.integers(0, 3)) == 0
        production = draw(st.sampled_from((LEAF if is_leaf else GRAMMAR)[name]))
        return f"({_expand(draw, production, depth - 1)})"

    def block(_):
        lines = [draw(st.sampled_from(GRAMMAR["stmt"] if depth > 1 else SIMPLE)) for _ in range(2)]
        body = "\n".join(_expand(draw, line, depth - 1) for line in lines)
        return "\n" + textwrap.indent(body, "    ") + "\n"

    template = template.replace("\\n", "\n")
    return re.sub(r"<([a-z]+)>|>>", lambda x: (symbol if x[1] else block)(x), template).rstrip()


SIMPLE = [one for one in GRAMMAR["stmt"] if ":>>" not in one and "continue" not in one]


def _observed(name, production):
    """A statement that makes the production's value visible."""
    if name in SHOWN:
        return f"show(me, {production})"
    shapes = {"stmt": "{}", "set": "me.kept = {}", "score": "me.kept = float({})"}
    return shapes.get(
        name, "me.kept = max(xs, key={})" if name == "key" else "me.kept = {}"
    ).format(production)


def _program(statements):
    """Each place that keeps or shows a value gets attributes of its own."""
    numbers = iter(range(10**6))

    def show(match):
        code = SHOW.strip().replace("NAME", f"out{next(numbers)}").replace("ITEMS", match[2])
        return textwrap.indent(code, match[1])

    used = {*re.findall(r"\w+", "\n".join(statements))}
    first = [line for name, line in CONTAINERS.items() if name in used]
    last = [f"show(me, {one})" for one in SHOWN_LAST if one.partition(".")[0] in used]
    body = "\n".join([START.strip(), *first, *statements, END, *last])
    body = re.sub(r"(?m)^( *)show\(me, (.*)\)$", show, body)
    body = re.sub(r"me\.kept\b", lambda _: f"me.kept{next(numbers)}", body)
    return f"{HEAD}\ndef probe(me):\n{textwrap.indent(body, '    ')}\n"


@st.composite
def programs(draw, roots=None, depth=2):
    """A module with `Own` and `Probing`. `roots` are productions that it must have."""
    roots = roots or draw(st.lists(st.sampled_from(EVERY_PRODUCTION), min_size=2, max_size=4))
    return _program([_expand(draw, _observed(*root), depth) for root in roots])
